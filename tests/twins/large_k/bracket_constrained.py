import numpy as np

from rands_fast.procedures.large_k.bracket import CONSTRAINED_EAGERNESS, lines_by_measure


class Bounds:
    """By measure and system. Measure 0 is the objective, and the others are slacks."""

    def __init__(self, p, data, known):
        slack, self.tolerances = data.slack(p)
        self.x, self.known = np.concatenate([data.x[None], slack]), known
        self.slope, self.a, self.start = lines_by_measure(p, data.k, known is not None).transpose(1, 0, 2)
        self.counts, self.mean = np.zeros(data.k, int), np.zeros(self.x.shape[:2])
        self.lower, self.upper, self.width = self.mean - np.inf, self.mean + np.inf, self.mean + np.inf
        if known is not None:
            self.lower[0] = self.upper[0] = self.mean[0] = known

    def heights(self, c, i):
        start = self.start[c]
        sizes = np.minimum(start, start[start <= self.counts[i]].max()).astype(int)
        return self.a[c] * [(self.x[c, i, :m] - self.x[c, i, 0]).var(ddof=1) for m in sizes]

    def sample(self, i, n):
        self.counts[i] = n
        for c in range(self.known is not None, len(self.x)):
            widths = np.where(self.start[c] <= n, self.slope[c] + self.heights(c, i) / n, np.inf)
            self.mean[c, i], self.width[c, i] = self.x[c, i, :n].mean(), widths[:4].min()
            self.upper[c, i] = min(self.upper[c, i], self.mean[c, i] + widths[:4].min())
            self.lower[c, i] = max(self.lower[c, i], self.mean[c, i] - widths[4:].min())

    def count_for(self, c, i, width):
        lower = zip(self.heights(c, i)[4:], self.slope[c, 4:], self.start[c, 4:], strict=True)
        return min((max(h / (width - s), m) for h, s, m in lower if width > s), default=np.inf)


def is_worth_raising(p, bounds, c, rivals, struck):
    width = bounds.mean[0, c] + p.delta - max((bounds.upper[0, i] for i in rivals if i != c), default=-np.inf)
    open_ones = [(m, e) for m, e in enumerate(bounds.tolerances, 1) if bounds.lower[m, c] < -e]
    to_clear = max((bounds.count_for(m, c, bounds.mean[m, c] + e) for m, e in open_ones), default=0)
    to_win = bounds.count_for(0, c, width)
    others = (bounds.counts > p.n0) & ~struck & (np.arange(len(struck)) != c)
    effort = (bounds.counts / bounds.width[0])[others].sum()
    fair = CONSTRAINED_EAGERNESS * width * effort if np.isfinite(width) else np.inf
    return to_win < np.inf and bounds.counts[c] < max(to_win, to_clear) and to_win <= max(to_clear, fair)


def constrained(p, data, known=None):
    bounds = Bounds(p, data, known)
    counts, lower, upper, start = bounds.counts, bounds.lower[0], bounds.upper[0], bounds.start[0]
    for i in range(data.k if known is None else 0):
        bounds.sample(i, p.n0)
    while True:
        cleared = np.all(-bounds.tolerances <= bounds.lower[1:].T, axis=1)
        struck = np.any(bounds.tolerances >= bounds.upper[1:].T, axis=1)
        leader = data.best(lower, np.flatnonzero(cleared)) if cleared.any() else -1
        rivals = [i for i in data.ranked(np.flatnonzero(~struck), upper)[::-1] if i != leader]
        queue = [i for i in rivals if leader < 0 or upper[i] - lower[leader] > p.delta]
        if not queue:
            return leader, counts
        hopeful = np.flatnonzero(cleared | (np.all(bounds.mean[1:] > 0, axis=0) & ~struck))
        c = data.best(bounds.mean[0], hopeful) if len(hopeful) else -1
        if known is not None:
            queue = queue[:1]
        elif c >= 0 and is_worth_raising(p, bounds, c, rivals, struck):
            queue = [c, *(i for i in queue if i != c)]
        steps, wanted = np.maximum(2, counts // 32), counts.copy()
        chosen = queue[: np.searchsorted(np.cumsum(steps[queue]), p.batch_size) + 1]
        for i in chosen:
            further = counts[i] + -(-p.batch_size // steps[chosen].sum()) * steps[i]
            wanted[i] = min(further, start[start > counts[i]].min(initial=np.inf)) if counts[i] else p.n0
        if wanted.sum() > data.cap:
            return leader if leader >= 0 else c, counts
        for i in chosen:
            bounds.sample(i, wanted[i])
