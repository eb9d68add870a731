import math

import numpy as np

from tests.twins.shared import outside, pair_variances


def iz_free(p, data):
    c, counts, alive = -2 * math.log(2 * p.alpha / (data.k - 1)), np.full(data.k, p.n0), np.arange(data.k)
    while True:
        x = data.x[alive, : (n := counts[alive[0]])]
        means, own = x.mean(axis=1), x.var(axis=1, ddof=1)
        v = pair_variances(x) if p.paired else np.add.outer(own, own)
        stay = ~outside(-np.subtract.outer(means, means), v, n, c).any(axis=1)
        alive, v = alive[stay], v[np.ix_(stay, stay)][np.triu_indices(stay.sum(), 1)]
        settled = np.all((v == 0) | outside(p.delta or 0, v, n, c))
        if settled or n == p.most_each or counts.sum() + len(alive) > data.cap:
            return data.best(data.sample_means(counts), alive), counts
        counts[alive] += 1
