"""Procedures with a few large stages."""

import math

import numpy as np
from scipy import stats

import rands_fast as rf
from rands_fast.constants.counts import difference_size, relative_risk_size
from rands_fast.constants.means import nelson_goldsman as nelson_goldsman_constants


def largest_mean(data, counts, systems=None):
    counts = np.broadcast_to(np.ceil(counts), data.k).astype(int)
    return data.best(data.sample_means(counts), systems), counts


def within_cap(data, first, counts):
    counts = np.broadcast_to(np.maximum(first, np.ceil(counts)), data.k)
    return counts if counts.sum() <= data.cap else np.broadcast_to(first, data.k)


def h_of(p, data):
    return rf.constants.bechhofer(data.k, 1 - p.alpha)


def bechhofer(p, data):
    return largest_mean(data, max(1, h_of(p, data) ** 2 * data.variances.max() / p.delta**2))


def damerdji(p, data):
    return largest_mean(data, np.maximum(1, h_of(p, data) ** 2 * data.variances / p.delta**2))


def gupta(p, data):
    return largest_mean(data, p.n)


def gupta_subset(p, data):
    means, h = data.x[:, : p.n].mean(axis=1), rf.constants.equicorrelated_normal(data.k, 1 - p.alpha)
    return np.flatnonzero(means >= means.max() - h * math.sqrt(2 * data.variances.max() / p.n))


def equal_allocation(p, data):
    return largest_mean(data, p.budget // data.k)


def bernoulli_difference(p, data):
    return largest_mean(data, difference_size(data.k, p.alpha, p.delta))


def bernoulli_relative_risk(p, data):
    return largest_mean(data, relative_risk_size(data.k, p.alpha, p.theta, p.floor))


def rinott(p, data):
    h = rf.constants.rinott(data.k, 1 - p.alpha, p.n0)
    return largest_mean(data, within_cap(data, p.n0, h**2 * data.sample_variances(p.n0) / p.delta**2))


def damerdji_two_stage(p, data):
    m = p.n0 or max(2, math.ceil(p.delta**-2))
    return largest_mean(data, within_cap(data, m, h_of(p, data) ** 2 * data.sample_variances(m) / p.delta**2))


def weighted_means(p, data, h):
    variances = data.sample_variances(p.n0)
    counts = within_cap(data, p.n0, np.maximum(p.n0 + 1, h**2 * variances / p.delta**2)).astype(int)
    means = data.sample_means(counts)
    for i, (n, s2) in enumerate(zip(counts, variances, strict=True)):
        if s2 and n > p.n0:
            w = p.n0 / n * (1 + math.sqrt(1 - n / p.n0 * (1 - (n - p.n0) * p.delta**2 / (h**2 * s2))))
            means[i] = w * data.x[i, : p.n0].mean() + (1 - w) * data.x[i, p.n0 : n].mean()
    return means, counts


def dudewicz_dalal(p, data):
    means, counts = weighted_means(p, data, rf.constants.dudewicz_dalal(data.k, 1 - p.alpha, p.n0))
    return data.best(means), counts


def nelson_goldsman(p, data):
    known = p.standard_value is not None
    h, g = nelson_goldsman_constants(data.k - 1 + known, p.alpha, p.n0, known)
    means, counts = weighted_means(p, data, h)
    means, standard = (np.append(means, data.sign * p.standard_value), data.k) if known else (means, p.standard or 0)
    alternative = data.best(means, set(range(len(means))) - {standard})
    return standard if means[standard] + g * p.delta / h > means[alternative] else alternative, counts


def nelson_matejcik(p, data):
    x, df = data.x[:, : p.n0], (data.k - 1) * (p.n0 - 1)
    s2 = 2 * np.sum((x - x.mean(axis=1, keepdims=True) - x.mean(axis=0) + x.mean()) ** 2) / df
    g = rf.constants.equicorrelated_t(data.k, 1 - p.alpha, df)
    return largest_mean(data, within_cap(data, p.n0, g**2 * s2 / p.delta**2))


def dudewicz_zaino(p, data):
    h, counts = rf.constants.dudewicz_dalal(data.k, 1 - p.alpha, p.n0), []
    for x in data.x[:, : p.n0]:
        m, d = max(p.n0, math.ceil(h**2 * x.var(ddof=1) / p.delta**2)), x - x.mean()
        rho = d[1:] @ d[:-1] / (d @ d) if d.any() else 0
        excludes_zero = rho**2 > (1 - rho**2) * stats.t.ppf(0.975, p.n0 - 3) ** 2 / (p.n0 - 3)
        counts.append(m * (1 + rho) / (1 - rho) if excludes_zero else m)
    return largest_mean(data, within_cap(data, p.n0, counts))


def screen_and_select(p, data, h, discount, size):
    n0 = np.broadcast_to(p.n0, data.k)
    t, s2 = stats.t.ppf((1 - p.alpha * p.screening_share) ** (1 / (data.k - 1)), n0 - 1), data.sample_variances(n0)
    counts, kept = np.zeros(data.k, int), []
    for first in range(0, data.k, size):
        group = list(range(first, min(first + size, data.k)))
        if counts.sum() + n0[group].sum() > data.cap:
            break
        counts[group] = n0[group]
        means, share = data.sample_means(counts), t**2 * s2 / np.maximum(counts, 1)
        allowance = np.maximum(0, np.sqrt(np.add.outer(share, share)) - discount)
        new = [i for i in group if all(means[i] >= means[l] - allowance[i, l] for l in group + kept)]
        kept += new
        if len(kept) > 1 or group[-1] < data.k - 1:
            wanted = counts.copy()
            wanted[new] = np.maximum(n0[new], np.ceil(h**2 * s2[new] / p.delta**2))
            if wanted.sum() > data.cap:
                break
            counts = wanted
    return largest_mean(data, counts, kept)


def nsgs(p, data):
    h = rf.constants.rinott(data.k, 1 - p.alpha * (1 - p.screening_share), p.n0)
    return screen_and_select(p, data, h, p.delta, getattr(p, "group_size", data.k))


def clean_up(p, data):
    h = rf.constants.rinott(2, (1 - p.alpha * (1 - p.screening_share)) ** (1 / (data.k - 1)), np.min(p.n0))
    return screen_and_select(p, data, h, 0, data.k)


def robbins_sobel_starr(p, data):
    n = p.n0
    while n < h_of(p, data) ** 2 * data.sample_variances(n).mean() / p.delta**2:
        n += 1
    return largest_mean(data, n)


def avc(p, data):
    """In exact integers. A tie within a vector goes by priority."""
    n = p.n or rf.constants.bem(data.k, 1 - p.alpha, p.theta)
    x, scores = data.x[:, :n], []
    for i in range(data.k):
        below = [
            ((x[l] <= x[i, :, None]) if data.priority[i] > data.priority[l] else (x[l] < x[i, :, None]))
            .sum(axis=1)
            .tolist()
            for l in range(data.k)
            if l != i
        ]
        scores.append(sum(math.prod(column) for column in zip(*below, strict=True)))
    return data.best(scores), np.full(data.k, n)
