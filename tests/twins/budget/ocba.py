import math

import numpy as np


def ocba_weights(means, v, counts, b):
    gaps = means[b] - means
    rivals = (np.arange(len(v)) != b) & (v > 0)
    if not rivals.any():
        return v * (np.arange(len(v)) == b)
    gaps = np.where(gaps == 0, 1.0, np.inf) if (gaps[rivals] == 0).any() else gaps  # the limit as a gap closes
    weights = np.zeros(len(v))
    weights[rivals] = v[rivals] / gaps[rivals] ** 2
    weights[b] = math.sqrt(v[b] * np.sum(weights[rivals] ** 2 / v[rivals]))
    return weights


def budgeted(weigh):
    def twin(p, data):
        counts = np.full(data.k, p.n0)
        while (
            extra := min(p.increment or max(data.k, 10), p.budget - counts.sum())
        ) and counts.sum() + extra <= data.cap:
            means = data.sample_means(counts)
            v = data.variances if getattr(p, "known_variances", None) else data.sample_variances(counts)
            weights = weigh(p, data, means, v, counts) if hasattr(p, "m") else weigh(means, v, counts, data.best(means))
            weights, active = weights if weights.any() else np.ones(data.k), np.ones(data.k, bool)
            while True:
                target = np.where(active, weights * (extra + counts[active].sum()) / weights[active].sum(), counts)
                if np.all(target >= counts):
                    break
                active &= target >= counts
            target = np.rint(target * 2**20) / 2**20 if hasattr(p, "m") else target
            short = int(counts.sum() + extra - np.floor(target).sum())
            counts = np.floor(target).astype(int)
            counts[data.ranked(np.flatnonzero(active), target % 1)[::-1][:short]] += 1
        return data.best(data.sample_means(counts)), counts

    return twin


ocba = budgeted(ocba_weights)
