import numpy as np


def h_squared(beta, n0):
    return (n0 - 1) * ((2 * beta) ** (-2 / (n0 - 1)) - 1)


class Checks:
    def __init__(self, p, data, h2):
        self.slack, self.tolerances = data.slack(p)
        self.heights = h2 * self.slack[:, :, : p.n0].var(axis=2, ddof=1) / (2 * self.tolerances[:, None])
        self.met = np.zeros(self.heights.shape, bool)

    def fails(self, i, r):
        sums, room = self.slack[:, i, :r].sum(axis=1), np.maximum(self.heights[:, i] - self.tolerances * r / 2, 0)
        self.met[:, i] |= sums >= room
        return np.any(~self.met[:, i] & (sums <= -room))

    def is_feasible(self, i):
        return self.met[:, i].all()

    def answer(self, data, left, counts):
        """Of those that look feasible, which in a run that was not cut short is all."""
        left = [i for i in left if np.all(self.met[:, i] | (self.slack[:, i, : counts[i]].sum(axis=1) >= 0))]
        return left, data.best(data.sample_means(counts), left) if left else -1, counts


def feasible_set(p, data):
    checks = Checks(p, data, h_squared(p.alpha / (data.k * len(p.constraints)), p.n0))
    counts, left = np.full(data.k, p.n0), list(range(data.k))
    while True:
        left = [i for i in left if checks.is_feasible(i) or not checks.fails(i, counts[i])]
        undecided = [i for i in left if not checks.is_feasible(i)]
        if not undecided or counts.sum() + len(undecided) > data.cap:
            return checks.answer(data, left, counts)
        counts[undecided] += 1


def feasibility(p, data):
    return feasible_set(p, data)[1:]
