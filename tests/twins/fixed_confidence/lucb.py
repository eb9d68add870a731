import math

import numpy as np
from scipy.optimize import brentq

from tests.twins.fixed_confidence.shared import chances, first_stage, is_binary, kl, variances_of
from tests.twins.shared import Largest, statistics


def least_chance(p, allowed):
    return brentq(lambda q: kl(p, q) - allowed, 1e-300, p, xtol=1e-15, maxiter=999) if p else 0.0


def bounds(p, data, counts):
    means, variances, n, _ = statistics(data, counts)
    level = math.log(data.k / p.alpha)
    threshold = level + np.log(4 * n) / 2 if is_binary(p, data) else (1 + 1 / n) * (level + np.log(1 + n) / 2)
    if p.threshold == "heuristic":
        threshold = math.log((1 + math.log(n.sum())) / p.alpha)
    if is_binary(p, data):
        pairs = list(zip(chances(means, data), threshold / n, strict=True))
        return np.array([(least_chance(x, allowed), 1 - least_chance(1 - x, allowed)) for x, allowed in pairs]).T
    width = np.sqrt(2 * threshold * variances_of(p, data, variances) / n)
    return means - width, means + width


def lucb(p, data):
    counts = np.full(data.k, first_stage(p))
    best = Largest(data, counts, p.m or 1)
    while counts.sum() < data.cap:
        lower, upper = bounds(p, data, counts)
        member, outsider = data.best(-lower, best.members), data.best(upper, best.outsiders)
        if upper[outsider] - lower[member] <= p.delta:
            break
        for i in (member, outsider)[: min(2, data.cap - counts.sum())]:
            counts[i] += 1
            best.follow(counts)
    return best.selected(counts), counts
