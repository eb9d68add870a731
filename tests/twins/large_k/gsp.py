import numpy as np

import rands_fast as rf
from tests.twins.shared import root_over_the_lesser


def gsp(p, data):
    eta = root_over_the_lesser("gsp", p.n0, 1 - (1 - p.alpha / 2) ** (1 / (data.k - 1)))
    v, counts, alive = data.sample_variances(p.n0), np.full(data.k, p.n0), np.arange(data.k)
    batch = np.ceil(p.batch_size * v**0.5 / (np.mean(v**0.5) or 1) - 1e-9).astype(int)
    last = v / (p.n0 + p.rounds * batch)
    for r in range(p.rounds + 1):
        means, now = data.sample_means(counts)[alive], (v / counts)[alive]
        with np.errstate(all="ignore"):
            y = np.subtract.outer(means, means) / np.add.outer(now, now)
            out = (y < -eta * np.sqrt((p.n0 - 1) / np.add.outer(last[alive], last[alive]))) | (y == -np.inf)
        alive, wanted = alive[~out.any(axis=1)], counts.copy()
        rinott = np.ceil(rf.constants.rinott(data.k, 1 - p.alpha / 2, p.n0) ** 2 * v / p.delta**2)
        wanted[alive] = (counts + batch if r < p.rounds else np.maximum(counts, rinott))[alive]
        if len(alive) == 1 or wanted.sum() > data.cap:
            break
        counts = wanted
    return data.best(data.sample_means(counts), alive), counts
