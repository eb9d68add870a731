import math

from tests.twins.shared import known_variance_race


def paulson(p, data):
    lam = p.lam or p.delta / 2
    return known_variance_race(p, data, math.log((data.k - 1) / p.alpha) * p.delta / (2 * (p.delta - lam)), lam)
