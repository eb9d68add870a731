"""Sequential procedures in which systems have different counts."""

import itertools
import math

import numpy as np
from scipy import stats

from rands_fast.constants import adaptive
from tests.twins import lockstep


def minimum_switching(p, data):
    n0, lam = p.n0, p.delta / 2
    power = (2 - 2 * (1 - p.alpha) ** (1 / (data.k - 1))) ** (-2 / (n0 - 1)) - 1
    a = (n0 - 1) * lockstep.pair_variances(data.x[:, :n0]) / (4 * (p.delta - lam)) * power
    sums, counts = data.x[:, :n0].sum(axis=1), np.full(data.k, n0)
    out = set(lockstep.beaten(data, sums, list(range(data.k)), a - lam * n0))
    b, *waiting = data.ranked(set(range(data.k)) - out, sums)[::-1]
    new_leader = True
    while waiting:
        if new_leader:
            wanted = max(counts[b], math.ceil(a[b, waiting].max() / lam))
            if counts.sum() - counts[b] + wanted > data.cap:
                break
            counts[b] = wanted
        c, b_mean = waiting.pop(0), data.first(b, counts[b])[n0:].mean()
        while True:
            if counts.sum() == data.cap:
                return b, counts
            counts[c] += 1
            z = sums[b] - sums[c] + (counts[c] - n0) * b_mean - data.first(c, counts[c])[n0:].sum()
            if abs(z) >= max(0, a[b, c] - lam * counts[c]):
                break
        new_leader = data.best({b: z, c: 0}, [b, c]) == c
        b = c if new_leader else b
    return b, counts


def grow(data, counts, alive, wanted):
    """The counts of the next stage, or None beyond the cap."""
    counts = counts.copy()
    counts[alive] = np.maximum(counts[alive], np.ceil(wanted[alive]))
    return counts if counts.sum() <= data.cap else None


def biz(p, data):
    known = not hasattr(p, "n0")
    if known and np.ptp(data.variances) == 0 and data.variances[0]:
        return lockstep.biz_common(p, data)
    counts, alive = np.full(data.k, 1 if known else p.n0), list(range(data.k))
    goal, c = 1 - p.alpha, 1 - (1 - p.alpha) ** (1 / (data.k - 1))
    while True:
        means, v = data.sample_means(counts), data.variances if known else data.sample_variances(counts)
        if v[alive].any():
            out, goal = lockstep.biz_step(data, p.delta * means * counts[alive].sum() / v[alive].sum(), alive, goal, c)
            alive = [i for i in alive if i not in out]
        if len(alive) == 1 or not v[alive].any():
            break
        clock = 1 / np.max(v[alive] / counts[alive]) + 1 / v[alive].mean()
        if (following := grow(data, counts, alive, clock * v * (1 - 1e-12))) is None:
            break
        counts = following
    return data.best(means, alive), counts


def adaptive_ellipse(p, data):
    eta = p.eta_scale * adaptive.eta(data.k, p.alpha)
    counts, alive, clock = np.full(data.k, p.n0), list(range(data.k)), None

    def step():
        return (1 if len(alive) <= 3 else 2) / v[alive].mean()

    def boundary(multiple):
        nominal = multiple * eta / p.delta
        return max(nominal - 0.5826 * math.sqrt(multiple * step()), nominal / 2)

    while True:
        means, v = (
            data.sample_means(counts),
            data.sample_variances(counts) * (1 + adaptive.allowance(eta, p.n0) / (counts - 1)),
        )
        if not v[alive].any():
            break
        clock = clock or p.n0 / v.max()
        z = clock * means
        if len(alive) == 2 and np.ptp(z[alive]) >= boundary(2):
            break
        triplets, radius = (
            np.array(list(itertools.combinations(alive, 3)), int).reshape(-1, 3),
            boundary(1.5) ** 2 / 1.5,
        )
        out = {data.ranked(triplet, means)[0] for triplet in triplets[3 * z[triplets].var(axis=1) >= radius]}
        alive = [i for i in alive if i not in out]
        if not v[alive].any():
            break
        clock += step()
        if (following := grow(data, counts, alive, clock * v)) is None:
            break
        counts = following
    return data.best(means, alive), counts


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


def chick_inoue_weights(means, v, counts, b):
    gamma, share = np.zeros(len(v)), v / counts
    for i in range(len(v)):
        if i != b and share[i] + share[b]:
            lam = 1 / (share[i] + share[b])
            nu = lam**-2 / (share[i] ** 2 / (counts[i] - 1) + share[b] ** 2 / (counts[b] - 1))
            d = (means[b] - means[i]) * math.sqrt(lam)
            gamma[i] = math.sqrt(lam) * (nu + d**2) / (nu - 1) * stats.t.pdf(d, nu)
    gamma[b] = gamma.sum()
    return np.sqrt(v * gamma)


def top_m_weights(p, data, means, v, counts):
    last, first = data.ranked(range(data.k), means)[::-1][p.m - 1 : p.m + 1]
    pull = {"variances": v, "errors": np.sqrt(v / counts), "midpoint": np.ones(data.k)}[p.boundary]
    both = pull[last] + pull[first]
    gaps = np.abs(means - (means[first] + (means[last] - means[first]) * (pull[first] / both if both else 0.5)))
    least = gaps[v > 0].min(initial=np.inf)
    return v * np.divide(least, gaps, out=np.ones(data.k), where=gaps > least) ** 2


def budgeted(weigh):
    def twin(p, data):
        counts = np.full(data.k, p.n0)
        while (
            extra := min(p.increment or max(data.k, 10), p.budget - counts.sum())
        ) and counts.sum() + extra <= data.cap:
            means = data.sample_means(counts)
            v = data.sample_variances(counts)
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
