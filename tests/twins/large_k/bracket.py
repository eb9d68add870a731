import numpy as np

from rands_fast.procedures.large_k.bracket import EAGERNESS, lines
from tests.twins.large_k.bracket_constrained import constrained


def bracket(p, data):
    return constrained(p, data) if p.constraints else bracket_with_bounds(p, data)[:2]


def bracket_with_bounds(p, data):
    (slope, a, start), k = lines(data.k, p.alpha, p.n0, p.delta), data.k
    counts, lower, upper, effort = np.full(k, p.n0), np.full(k, -np.inf), np.full(k, np.inf), np.zeros(k)

    def heights(i):
        """A line that has not started is guessed from the last that has."""
        sizes = np.minimum(start, start[start <= counts[i]].max()).astype(int)
        return a * [max(squares - total**2 / m, 0) / (m - 1) for m in sizes for total, squares in [data.moments(i, m)]]

    def tighten(i):
        widths, mean = (
            np.where(start <= counts[i], slope + heights(i) / counts[i], np.inf),
            data.first(i, counts[i]).mean(),
        )
        upper[i], lower[i] = min(upper[i], mean + widths[:4].min()), max(lower[i], mean - widths[4:].min())
        return widths[:4].min()

    for i in range(k):
        tighten(i)
    while True:
        leader, means, steps = data.best(lower), data.sample_means(counts), 3 + counts // 64
        queue = [i for i in data.ranked(range(k), upper)[::-1] if i != leader and upper[i] - lower[leader] > p.delta]
        if not queue:
            break
        c = data.best(means)
        width = means[c] + p.delta - upper[queue[0]]
        needs = [
            max(h / (width - s), m) for h, s, m in zip(heights(c)[4:], slope[4:], start[4:], strict=True) if width > s
        ]
        if counts[c] < min(needs, default=np.inf) <= EAGERNESS * width * (effort.sum() - effort[c]):
            queue = [c, *(i for i in queue if i != c)]
        chosen = queue[: np.searchsorted(np.cumsum(steps[queue]), p.batch_size) + 1]
        times, wanted = -(-p.batch_size // steps[chosen].sum()), counts.copy()
        for i in chosen:
            wanted[i] = min(counts[i] + times * steps[i], start[start > counts[i]].min(initial=np.inf))
        if wanted.sum() > data.cap:
            break
        counts[:] = wanted
        for i in chosen:
            effort[i] = counts[i] / tighten(i)
    return leader, counts, lower, upper
