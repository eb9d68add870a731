import warnings

import numpy as np
from scipy import stats


def _signed_ranks(x):
    d = x[0] - x[1]
    d = d[d != 0]
    total = np.sum(np.sign(d) * stats.rankdata(np.abs(d)))
    return np.array([total, -total])


def _scores(p, x):
    if p.test == "t":
        return x.sum(axis=1)
    return _signed_ranks(x) if len(x) == 2 else stats.rankdata(x, axis=0).sum(axis=1)


def _beaten(p, x, scores, top):
    """SciPy's p-value is NaN where all are equal, and that drops nobody."""
    m, n = x.shape
    if p.test == "t":
        return stats.ttest_rel(x, x[[top] * m], axis=1, alternative="less").pvalue < p.alpha
    if m == 2:
        d = x[0] - x[1]
        method = "exact" if n < 50 and len({0, *np.abs(d)}) == n + 1 else "approx"
        return (scores < 0) & (d.any() and stats.wilcoxon(d, correction=True, method=method).pvalue < p.alpha)
    squares, df = (stats.rankdata(x, axis=0) ** 2).sum(), (n - 1) * (m - 1)
    margin = stats.t.ppf(1 - p.alpha / 2, df) * np.sqrt(2 * (n * squares - (scores**2).sum()) / df)
    return (scores[top] - scores > margin) & (stats.friedmanchisquare(*x).pvalue < p.alpha)


def race(p, data):
    limit = min(p.budget or data.k * (p.budget_each or np.inf), data.cap)
    counts, alive = np.full(data.k, p.n0), np.arange(data.k)

    def standing():
        x = np.array([data.first(i, counts[i]) for i in alive])
        scores = _scores(p, x)
        return x, scores, data.best(dict(zip(alive, scores, strict=True)), alive)

    while True:
        x, scores, best = standing()
        with warnings.catch_warnings(action="ignore"):
            alive = alive[~_beaten(p, x, scores, list(alive).index(best))]
        if len(alive) == 1 or counts.sum() + len(alive) > limit or counts.max() == p.most_each:
            return standing()[2], counts
        counts[alive] += 1
