import itertools
import math

import numpy as np

from rands_fast.constants import adaptive
from tests.twins.shared import grow


def adaptive_ellipse(p, data):
    eta = p.eta_scale * adaptive.eta(data.k, p.alpha)
    counts, alive, clock = np.full(data.k, p.n0), list(range(data.k)), None

    def step():
        return (1 if len(alive) <= 3 else 2) / v[alive].mean()

    def boundary(multiple):
        nominal = multiple * eta / p.delta
        return max(nominal - 0.5826 * math.sqrt(multiple * step()), nominal / 2)

    while True:
        means, v = (
            data.sample_means(counts),
            data.sample_variances(counts) * (1 + adaptive.allowance(eta, p.n0) / (counts - 1)),
        )
        if not v[alive].any():
            break
        clock = clock or p.n0 / v.max()
        z = clock * means
        if len(alive) == 2 and np.ptp(z[alive]) >= boundary(2):
            break
        triplets, radius = (
            np.array(list(itertools.combinations(alive, 3)), int).reshape(-1, 3),
            boundary(1.5) ** 2 / 1.5,
        )
        out = {data.ranked(triplet, means)[0] for triplet in triplets[3 * z[triplets].var(axis=1) >= radius]}
        alive = [i for i in alive if i not in out]
        if not v[alive].any():
            break
        clock += step()
        if (following := grow(data, counts, alive, clock * v)) is None:
            break
        counts = following
    return data.best(means, alive), counts
