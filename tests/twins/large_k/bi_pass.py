import numpy as np

from rands_fast.constants.large_k import bipass_c
from tests.twins.shared import outside


def bipass_subset(p, data):
    v, counts, alive = data.sample_variances(p.n0), np.full(data.k, p.n0), np.arange(data.k)
    while True:
        means = data.sample_means(counts)[alive]
        alive = alive[~outside(means.mean() - means, v[alive], counts[alive], bipass_c(p.alpha, p.n0))]
        more = min(p.batch_size, (p.budget - counts.sum()) // len(alive))
        if len(alive) <= p.subset_size or not more or counts.sum() + more * len(alive) > data.cap:
            return alive, counts
        counts[alive] += more


def bi_pass(p, data):
    alive, counts = bipass_subset(p, data)
    return data.best(data.sample_means(counts), alive), counts
