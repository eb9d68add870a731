import math

from scipy import stats

import rands_fast as rf
from tests.twins.shared import largest_mean, within_cap


def dudewicz_zaino(p, data):
    h, counts = rf.constants.dudewicz_dalal(data.k, 1 - p.alpha, p.n0), []
    for x in data.x[:, : p.n0]:
        m, d = max(p.n0, math.ceil(h**2 * x.var(ddof=1) / p.delta**2)), x - x.mean()
        rho = d[1:] @ d[:-1] / (d @ d) if d.any() else 0
        excludes_zero = rho**2 > (1 - rho**2) * stats.t.ppf(0.975, p.n0 - 3) ** 2 / (p.n0 - 3)
        counts.append(m * (1 + rho) / (1 - rho) if excludes_zero else m)
    return largest_mean(data, within_cap(data, p.n0, counts))
