"""The sharp estimators, from a run's observations and its final counts in lockstep. Larger is better."""

import numpy as np


def _sums(x, counts):
    return np.array([row[:n].sum() for row, n in zip(x, counts, strict=True)])


def shared(x, counts, selected, means, variance, near_misses=()):
    k, lead = len(means), np.ptp(means)
    value = 0.0
    for i in set(range(k)) - {selected}:
        n = np.minimum(counts, counts[i])
        sums = _sums(x - means.min(), n)
        weights, *others = (np.exp(d * (sums - n * d / 2) / variance) for d in lead * np.array([1, *near_misses]))
        pairs = [(np.outer(w, w) * (1 - np.eye(k))).sum() / (k - 1) for w in others]
        value += weights[i] / np.mean([weights.sum(), *pairs])
    return value


def alternatives(means, variances):
    """The means under each, by row; the best's row has the stated ones."""
    b = means.argmax()
    rows = np.tile(means, (len(means), 1))
    for j, gap in enumerate(means[b] - means):
        rows[j, b] -= 2 * gap * variances[b] / (variances[b] + variances[j])
        rows[j, j] += 2 * gap * variances[j] / (variances[b] + variances[j])
    return rows


def tilted(x, counts, selected, means, variances):
    b = means.argmax()
    if selected == b:
        return 0.0
    n = np.minimum(counts, counts[b])

    def log_likelihood(at):
        return -sum(((x[i, : n[i]] - at[i]) ** 2).sum() / (2 * variances[i]) for i in range(len(at)))

    ratios = [np.exp(log_likelihood(row) - log_likelihood(means)) for row in alternatives(means, variances)]
    return 1 / (0.1 + 0.9 * np.average(np.delete(ratios, b), weights=np.delete(means[b] - means, b) ** -4.0))
