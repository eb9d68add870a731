import numpy as np
from scipy import special

from tests.twins.shared import grow, race


def biz_step(data, scores, alive, goal, c):
    """Those dropped, or all but the leader at a stop; and the new goal."""
    order = data.ranked(alive, scores)
    q = special.softmax(scores[order])
    while q[-1] < goal and q[0] <= c:
        goal, q, order = goal / (1 - q[0]), q[1:] / (1 - q[0]), order[1:]
    return set(alive) - set(order[-1:] if q[-1] >= goal else order), goal


def biz_common(p, data):
    goal, c = [1 - p.alpha], 1 - (1 - p.alpha) ** (1 / (data.k - 1))

    def leaving(r, sums, alive):
        out, goal[0] = biz_step(data, p.delta * sums / data.variances[0], alive, goal[0], c)
        return out

    return race(data, leaving)


def biz(p, data):
    known = not hasattr(p, "n0")
    if known and np.ptp(data.variances) == 0 and data.variances[0]:
        return biz_common(p, data)
    counts, alive = np.full(data.k, 1 if known else p.n0), list(range(data.k))
    goal, c = 1 - p.alpha, 1 - (1 - p.alpha) ** (1 / (data.k - 1))
    while True:
        means, v = data.sample_means(counts), data.variances if known else data.sample_variances(counts)
        if v[alive].any():
            out, goal = biz_step(data, p.delta * means * counts[alive].sum() / v[alive].sum(), alive, goal, c)
            alive = [i for i in alive if i not in out]
        if len(alive) == 1 or not v[alive].any():
            break
        clock = 1 / np.max(v[alive] / counts[alive]) + 1 / v[alive].mean()
        if (following := grow(data, counts, alive, clock * v * (1 - 1e-12))) is None:
            break
        counts = following
    return data.best(means, alive), counts
