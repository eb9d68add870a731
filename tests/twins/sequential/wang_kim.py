import math

from tests.twins.shared import known_variance_race


def eta_p(p, k):
    beta = p.alpha / (k - 1)
    return -0.5 * math.log(beta / (1 - beta))


def wang_kim(p, data):
    return known_variance_race(p, data, eta_p(p, data.k), 0)
