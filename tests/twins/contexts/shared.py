"""A twin in contexts returns its answer and each cell's count."""

import numpy as np

from tests.twins.shared import statistics, z_squares


def cells_of(data):
    """By design and context."""
    return np.arange(data.k).reshape(data.model.designs, data.model.contexts)


def best_in_each(data, values):
    cells = cells_of(data)
    return [data.best(values, own) // cells.shape[1] for own in cells.T]


def by_context(p, data, choose):
    """`choose(means, variances, counts, leader, rival)` sees one context, and names a design."""
    counts = np.full(data.k, p.n0)
    while counts.sum() < min(p.budget, data.cap):
        means, variances, n, _ = statistics(data, counts)
        variances = data.variances if p.known_variances else variances
        leaders = best_in_each(data, means)
        z = np.empty(data.k)
        for own, b in zip(cells_of(data).T, leaders, strict=True):
            z[own] = z_squares(means[own], variances[own], n[own], b)
        j = z[cells_of(data)].min(axis=0).argmin()
        own = cells_of(data)[:, j]
        counts[own[choose(means[own], variances[own], n[own], leaders[j], best_in_each(data, -z)[j])]] += 1
    return best_in_each(data, data.sample_means(counts)), counts


def equal_allocation(p, data):
    counts = np.full(data.k, p.budget // data.k)
    means = data.sample_means(counts)
    return data.best(means[cells_of(data)].min(axis=1)) if p.goal == "worst" else best_in_each(data, means), counts
