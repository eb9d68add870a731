"""What several twins share."""

import functools
import math

import numpy as np
from scipy import integrate, optimize, stats

import rands_fast as rf


def race(data, leaving, n0=1, x=None):
    """`leaving(r, sums, alive)` names those who leave at stage r. Rows of x beyond k cost nothing."""
    x = data.x if x is None else x
    sums, alive, counts, r = np.cumsum(x, axis=1), list(range(len(x))), np.zeros(len(x), int), 0
    while len(alive) > 1 and counts[: data.k].sum() + sum(i < data.k for i in alive) <= data.cap:
        r += 1
        counts[alive] = r
        if r >= n0:
            out = set(leaving(r, sums[:, r - 1], alive))
            alive = [i for i in alive if i not in out]
    return data.best(sums[:, r - 1], alive), counts[: data.k]


def beaten(data, sums, alive, room):
    """Those behind somebody by more than max(0, room), or level in a closed region and of lower priority."""
    lead, room = (sums[None, :] - sums[:, None])[np.ix_(alive, alive)], room[np.ix_(alive, alive)]
    outranked = data.priority[alive][None, :] > data.priority[alive][:, None]
    return np.array(alive)[((lead > np.maximum(room, 0)) | ((lead == 0) & (room <= 0) & outranked)).any(axis=1)]


def known_variance_race(p, data, eta, slope):
    a = eta * np.add.outer(data.variances, data.variances) / p.delta
    return race(data, lambda r, sums, alive: beaten(data, sums, alive, a - slope * r))


def pair_variances(x):
    return np.var(x[:, None, :] - x[None, :, :], axis=2, ddof=1)


def wins(data):
    scored = np.zeros_like(data.x)
    for j, column in enumerate(data.x.T):
        level = np.flatnonzero(column == column.max())
        scored[level[data.tickets(j + 1)[level].argmax()] if len(level) > 1 else level, j] = 1
    return scored


def odds_rule(p, data, x, last):
    def leaving(r, y, alive):
        top, second = np.sort(y)[::-1][:2]
        decided = (
            np.sum(p.theta ** (y - top)) - 1 <= p.alpha / (1 - p.alpha) + 1e-12 or top - second > last - r or r == last
        )
        return data.ranked(alive, y)[:-1] if decided else []

    return race(data, leaving, x=x)


def largest_mean(data, counts, systems=None):
    counts = np.broadcast_to(np.ceil(counts), data.k).astype(int)
    return data.best(data.sample_means(counts), systems), counts


def within_cap(data, first, counts):
    counts = np.broadcast_to(np.maximum(first, np.ceil(counts)), data.k)
    return counts if counts.sum() <= data.cap else np.broadcast_to(first, data.k)


def h_of(p, data):
    return rf.constants.bechhofer(data.k, 1 - p.alpha)


def grow(data, counts, alive, wanted):
    """The counts of the next stage, or None beyond the cap."""
    counts = counts.copy()
    counts[alive] = np.maximum(counts[alive], np.ceil(wanted[alive]))
    return counts if counts.sum() <= data.cap else None


@functools.cache
def root_over_the_lesser(which, n0, beta):
    term = {"gsp": lambda eta, x: 2 * stats.norm.sf(eta * x**0.5), "uvp": lambda a, x: np.exp(-a * x / (n0 - 1)) / 2}[
        which
    ]
    x = np.geomspace(1e-12, 20 * n0, 4001)
    density = 2 * stats.chi2.pdf(x, n0 - 1) * stats.chi2.sf(x, n0 - 1) * x
    return optimize.brentq(lambda c: integrate.trapezoid(term(c, x) * density, np.log(x)) - beta, 0, 1e6, xtol=1e-13)


def outside(lead, variance, n, c):
    with np.errstate(all="ignore"):
        t = n / np.asarray(variance, float)
        return (lead > 0) & (t * lead >= np.sqrt((c + np.log(t + 1)) * (t + 1)))


def rounds(p, data, share, in_pairs):
    counts, alive, means, r = np.zeros(data.k, int), data.drawn_by_lot(), np.full(data.k, -np.inf), 0
    reached = np.zeros(data.k, int)
    while len(alive) > 1:
        r += 1
        playing = alive[: len(alive) // 2 * 2] if in_pairs else alive
        n = math.floor(p.budget * share(r) / len(playing) + 1e-9)
        if counts.sum() + n * len(playing) > data.cap:
            break
        counts[playing] += n
        reached[playing] = (reached[playing].max() if data.shared else reached[playing]) + n
        means[playing] = [data.first(i, reached[i])[-n:].mean() for i in playing]
        if in_pairs:
            alive = [data.best(means, alive[at : at + 2]) for at in range(0, len(alive), 2)]
        else:
            alive = data.ranked(alive, means)[len(alive) // 2 :]
    return data.best(means, alive), counts


def one_at_a_time(p, data, n0, values):
    counts = np.full(data.k, n0)
    while not data.is_enough(counts) and counts.sum() < min(p.budget, data.cap):
        counts[data.best(values(counts))] += 1
    return data.best(data.sample_means(counts)), counts


def statistics(data, counts):
    """The means, the sample variances, the counts and the leader."""
    deviations, squares = np.transpose([data.moments(i, counts[i]) for i in range(data.k)])
    means, n = data.sample_means(counts), counts.astype(float)
    return means, np.maximum(n * squares - deviations**2, 0) / np.maximum(n * (n - 1), 1), n, data.best(means)


def beliefs(p, data, counts):
    """`statistics`, with the variances that the rule goes by.

    Under a prior the means are the posterior's, and the counts are the n at which σ²/n is its variance.
    """
    with np.errstate(all="ignore"):
        means, variances, n, _ = statistics(data, counts)
    variances = data.variances if getattr(p, "known_variances", None) else variances
    if getattr(p, "prior_means", None) is not None:
        sums = np.array([data.first(i, count).sum() for i, count in enumerate(counts)])
        worth = variances / np.array(p.prior_variances)
        prior = data.sign * np.array(p.prior_means)
        means, n = np.where(n > 0, (sums + worth * prior) / (n + worth), prior), n + worth
    return means, variances, n, data.best(means)


def stepwise(p, data, choose, n0=None):
    """`choose(means, variances, counts, leader)` names the next system."""
    counts = np.full(data.k, n0 or p.n0)
    while not data.is_enough(counts) and counts.sum() < min(p.budget, data.cap):
        counts[choose(*beliefs(p, data, counts))] += 1
    return beliefs(p, data, counts)[3], counts


class Largest:
    """The m largest means. A member keeps its seat in a tie."""

    def __init__(self, data, counts, m, means_at=None):
        self.data, self.means_at = data, means_at or data.sample_means
        ranked = data.ranked(range(data.k), self.means_at(counts))
        self.members, self.outsiders = set(ranked[-m:]), set(ranked[:-m])

    def follow(self, counts):
        means = self.means_at(counts)
        last, first = self.data.best(-means, self.members), self.data.best(means, self.outsiders)
        if means[first] > means[last]:
            self.members ^= {last, first}
            self.outsiders ^= {last, first}

    def selected(self, counts):
        return max(sorted(self.members), key=self.means_at(counts).__getitem__)


def z_squares(means, variances, counts, b):
    """Against b. That of b itself is infinite, and that of two constants huge."""
    noise = variances / counts + variances[b] / counts[b]
    z = np.divide(np.maximum(means[b] - means, 0) ** 2, noise, out=np.full(len(means), 1e300), where=noise > 0)
    return np.where(np.arange(len(means)) == b, np.inf, z)
