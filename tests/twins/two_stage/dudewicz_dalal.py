import math

import numpy as np

import rands_fast as rf
from tests.twins.shared import within_cap


def weighted_means(p, data, h):
    variances = data.sample_variances(p.n0)
    counts = within_cap(data, p.n0, np.maximum(p.n0 + 1, h**2 * variances / p.delta**2)).astype(int)
    means = data.sample_means(counts)
    for i, (n, s2) in enumerate(zip(counts, variances, strict=True)):
        if s2 and n > p.n0:
            w = p.n0 / n * (1 + math.sqrt(1 - n / p.n0 * (1 - (n - p.n0) * p.delta**2 / (h**2 * s2))))
            means[i] = w * data.x[i, : p.n0].mean() + (1 - w) * data.x[i, p.n0 : n].mean()
    return means, counts


def dudewicz_dalal(p, data):
    means, counts = weighted_means(p, data, rf.constants.dudewicz_dalal(data.k, 1 - p.alpha, p.n0))
    return data.best(means), counts
