"""The procedures for large k, step by step and with every pair tested."""

import functools
import math

import numpy as np
from scipy import integrate, optimize, special, stats

import rands_fast as rf
from rands_fast.constants.large_k import bipass_c
from tests.twins.lockstep import beaten, pair_variances


def knockout(p, data):
    counts, alive, means, r = np.zeros(data.k, int), data.drawn_by_lot(), np.full(data.k, -np.inf), 0
    reached = np.zeros(data.k, int)  # counts, and what was skipped
    while len(alive) > 1:
        r += 1
        groups = [alive[at : at + p.group_size] for at in range(0, len(alive) - 1, p.group_size)]
        for group in groups if data.shared else ():
            reached[group] = reached[group].max()
        base, before, a = reached.copy(), counts.copy(), np.zeros((data.k, data.k))
        if counts.sum() + p.n0 * sum(map(len, groups)) > data.cap:
            break

        def screen(group, n, base=base, before=before, a=a):
            sums = np.zeros(data.k)
            sums[group] = [data.first(i, base[i] + n)[base[i] :].sum() for i in group]
            reached[group], counts[group], means[group] = base[group] + n, before[group] + n, sums[group] / n
            for i in beaten(data, sums, group, a - n * p.delta / 2):
                group.remove(i)
                alive.remove(i)

        for group in groups:
            h2 = (p.n0 - 1) * ((2 * p.alpha / 2**r / (len(group) - 1)) ** (-2 / (p.n0 - 1)) - 1)
            first = np.array([data.x[i, base[i] : base[i] + p.n0] for i in group])
            a[np.ix_(group, group)] = h2 * pair_variances(first) / (2 * p.delta)
            screen(group, p.n0)
        for group in groups:
            while len(group) > 1:
                if counts.sum() + len(group) > data.cap:
                    return data.best(means, alive), counts
                screen(group, reached[group[0]] - base[group[0]] + 1)
    return data.best(means, alive), counts


@functools.cache
def root_over_the_lesser(which, n0, beta):
    term = {"gsp": lambda eta, x: 2 * stats.norm.sf(eta * x**0.5), "uvp": lambda a, x: np.exp(-a * x / (n0 - 1)) / 2}[
        which
    ]
    x = np.geomspace(1e-12, 20 * n0, 4001)
    density = 2 * stats.chi2.pdf(x, n0 - 1) * stats.chi2.sf(x, n0 - 1) * x
    return optimize.brentq(lambda c: integrate.trapezoid(term(c, x) * density, np.log(x)) - beta, 0, 1e6, xtol=1e-13)


def gsp(p, data):
    eta = root_over_the_lesser("gsp", p.n0, 1 - (1 - p.alpha / 2) ** (1 / (data.k - 1)))
    v, counts, alive = data.sample_variances(p.n0), np.full(data.k, p.n0), np.arange(data.k)
    batch = np.ceil(p.batch_size * v**0.5 / (np.mean(v**0.5) or 1) - 1e-9).astype(int)
    last = v / (p.n0 + p.rounds * batch)
    for r in range(p.rounds + 1):
        means, now = data.sample_means(counts)[alive], (v / counts)[alive]
        with np.errstate(all="ignore"):
            y = np.subtract.outer(means, means) / np.add.outer(now, now)
            out = (y < -eta * np.sqrt((p.n0 - 1) / np.add.outer(last[alive], last[alive]))) | (y == -np.inf)
        alive, wanted = alive[~out.any(axis=1)], counts.copy()
        rinott = np.ceil(rf.constants.rinott(data.k, 1 - p.alpha / 2, p.n0) ** 2 * v / p.delta**2)
        wanted[alive] = (counts + batch if r < p.rounds else np.maximum(counts, rinott))[alive]
        if len(alive) == 1 or wanted.sum() > data.cap:
            break
        counts = wanted
    return data.best(data.sample_means(counts), alive), counts


def uvp(p, data):
    a = root_over_the_lesser("uvp", p.n0, 1 - (1 - p.alpha) ** (1 / (data.k - 1))) / p.delta
    deviations, squares = np.transpose([data.moments(i, p.n0) for i in range(data.k)])
    v = np.maximum(squares - deviations**2 / p.n0, 0) / (p.n0 - 1)
    counts, alive = np.full(data.k, p.n0), list(range(data.k))
    while True:
        means = data.sample_means(counts)
        out = beaten(data, means, alive, a * np.add.outer(v / counts, v / counts) - p.delta / 2)
        alive = [i for i in alive if i not in out]
        if len(alive) == 1 or counts.sum() == data.cap:
            return data.best(means, alive), counts
        counts[data.best(np.sqrt(v) / counts, alive)] += 1


def outside(lead, variance, n, c):
    with np.errstate(all="ignore"):
        t = n / np.asarray(variance, float)
        return (lead > 0) & (t * lead >= np.sqrt((c + np.log(t + 1)) * (t + 1)))


def iz_free(p, data):
    c, counts, alive = -2 * math.log(2 * p.alpha / (data.k - 1)), np.full(data.k, p.n0), np.arange(data.k)
    while True:
        x = data.x[alive, : (n := counts[alive[0]])]
        means, own = x.mean(axis=1), x.var(axis=1, ddof=1)
        v = pair_variances(x) if p.paired else np.add.outer(own, own)
        stay = ~outside(-np.subtract.outer(means, means), v, n, c).any(axis=1)
        alive, v = alive[stay], v[np.ix_(stay, stay)][np.triu_indices(stay.sum(), 1)]
        settled = np.all((v == 0) | outside(p.delta or 0, v, n, c))
        if settled or n == p.most_each or counts.sum() + len(alive) > data.cap:
            return data.best(data.sample_means(counts), alive), counts
        counts[alive] += 1


def bipass_subset(p, data):
    v, counts, alive = data.sample_variances(p.n0), np.full(data.k, p.n0), np.arange(data.k)
    while True:
        means = data.sample_means(counts)[alive]
        alive = alive[~outside(means.mean() - means, v[alive], counts[alive], bipass_c(p.alpha, p.n0))]
        more = min(p.batch_size, (p.budget - counts.sum()) // len(alive))
        if len(alive) <= p.subset_size or not more or counts.sum() + more * len(alive) > data.cap:
            return alive, counts
        counts[alive] += more


def bipass(p, data):
    alive, counts = bipass_subset(p, data)
    return data.best(data.sample_means(counts), alive), counts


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


def fixed_budget_knockout(p, data):
    return rounds(p, data, lambda r: r * ((p.decay - 1) / p.decay) ** r / (p.decay * (p.decay - 1)), True)


def sequential_halving(p, data):
    return rounds(p, data, lambda r: 1 / math.ceil(math.log2(data.k)), False)


def one_at_a_time(p, data, n0, values):
    counts = np.full(data.k, n0)
    while counts.sum() < min(p.budget, data.cap):
        counts[data.best(values(counts))] += 1
    return data.best(data.sample_means(counts)), counts


def explore_first_greedy(p, data):
    return one_at_a_time(p, data, math.floor(p.share * p.budget / data.k + 1e-9), data.sample_means)


def knowledge_gradient(p, data):
    def log_values(n):
        means, (deviations, squares) = (
            data.sample_means(n),
            np.transpose([data.moments(i, n[i]) for i in range(data.k)]),
        )
        sigma = np.sqrt(np.maximum(n * squares - deviations**2, 0) / (n * (n - 1)) / (n * (n + 1)))
        distance = np.abs([means[i] - np.delete(means, i).max() for i in range(data.k)])
        with np.errstate(all="ignore"):
            z = distance / sigma
            rest = np.where(z < 1e3, 1 - z * special.erfcx(z / 2**0.5) * (np.pi / 2) ** 0.5, (1 - 3 / z**2) / z**2)
            return np.where(sigma > 0, np.log(sigma * rest) - z * z / 2, -np.inf)

    return one_at_a_time(p, data, p.n0, log_values)
