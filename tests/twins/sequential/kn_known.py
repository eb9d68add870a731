import math

from tests.twins.shared import known_variance_race


def kn_known(p, data):
    return known_variance_race(p, data, -math.log(2 * p.alpha / (data.k - 1)), p.delta / 2)
