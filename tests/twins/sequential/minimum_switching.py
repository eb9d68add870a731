import math

import numpy as np

from tests.twins.shared import beaten, pair_variances


def minimum_switching(p, data):
    n0, lam = p.n0, p.delta / 2
    power = (2 - 2 * (1 - p.alpha) ** (1 / (data.k - 1))) ** (-2 / (n0 - 1)) - 1
    a = (n0 - 1) * pair_variances(data.x[:, :n0]) / (4 * (p.delta - lam)) * power
    sums, counts = data.x[:, :n0].sum(axis=1), np.full(data.k, n0)
    out = set(beaten(data, sums, list(range(data.k)), a - lam * n0))
    b, *waiting = data.ranked(set(range(data.k)) - out, sums)[::-1]
    new_leader = True
    while waiting:
        if new_leader:
            wanted = max(counts[b], math.ceil(a[b, waiting].max() / lam))
            if counts.sum() - counts[b] + wanted > data.cap:
                break
            counts[b] = wanted
        c, b_mean = waiting.pop(0), data.first(b, counts[b])[n0:].mean()
        while True:
            if counts.sum() == data.cap:
                return b, counts
            counts[c] += 1
            z = sums[b] - sums[c] + (counts[c] - n0) * b_mean - data.first(c, counts[c])[n0:].sum()
            if abs(z) >= max(0, a[b, c] - lam * counts[c]):
                break
        new_leader = data.best({b: z, c: 0}, [b, c]) == c
        b = c if new_leader else b
    return b, counts
