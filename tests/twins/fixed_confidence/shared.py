import numpy as np
from scipy.special import rel_entr


def kl(p, q):
    return rel_entr(p, q) + rel_entr(1 - p, 1 - q)


def is_binary(p, data):
    return p.output == "bernoulli" or (p.output is None and data.model.facts.binary)


def chances(means, data):
    """Of the better outcome."""
    return means + (data.sign < 0)


def first_stage(p):
    return p.n0 or (10 if p.known_variances is False else 1)


def variances_of(p, data, sample):
    if is_binary(p, data):
        return np.full(data.k, 0.25)
    return sample if p.known_variances is False else data.variances


def evidence(p, data, means, variances, counts, b):
    """Against each rival; infinite for b."""
    if is_binary(p, data) and not p.delta:
        means = chances(means, data)
        pooled = (counts[b] * means[b] + counts * means) / (counts[b] + counts)
        z = np.round(counts[b] * kl(means[b], pooled) + counts * kl(means, pooled), 11)
    else:
        v = variances_of(p, data, variances) / counts
        z = np.divide(
            (means[b] + (p.delta or 0) - means) ** 2, 2 * (v + v[b]), np.full(data.k, 5e299), where=v + v[b] > 0
        )
    return np.where(np.arange(data.k) == b, np.inf, z)
