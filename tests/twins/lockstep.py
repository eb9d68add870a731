"""Procedures that take one observation from every survivor at each stage. Every pair and every triplet is tested."""

import functools
import itertools
import math

import numpy as np
from scipy import optimize, special

import rands_fast as rf
from rands_fast.constants.counts import truncation_point

NODES, WEIGHTS = np.polynomial.legendre.leggauss(64)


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


def eta_p(p, k):
    beta = p.alpha / (k - 1)
    return -0.5 * math.log(beta / (1 - beta))


def wang_kim(p, data):
    return known_variance_race(p, data, eta_p(p, data.k), 0)


def paulson(p, data):
    lam = p.lam or p.delta / 2
    return known_variance_race(p, data, math.log((data.k - 1) / p.alpha) * p.delta / (2 * (p.delta - lam)), lam)


def kn_known(p, data):
    return known_variance_race(p, data, -math.log(2 * p.alpha / (data.k - 1)), p.delta / 2)


def pair_variances(x):
    return np.var(x[:, None, :] - x[None, :, :], axis=2, ddof=1)


def kn(p, data):
    def bound(eta):
        terms = [
            (1 + 2 * eta * (2 * p.b - j) * j / p.b) ** (-(p.n0 - 1) / 2) * (-1) ** (j + 1) for j in range(1, p.b + 1)
        ]
        return sum(terms) - terms[-1] / 2

    eta = optimize.brentq(lambda eta: bound(eta) - p.alpha / (data.k - 1), 0, 1e9, xtol=1e-15)
    a = 2 * p.b * eta * (p.n0 - 1) * pair_variances(data.x[:, : p.n0]) / (2 * p.b * p.delta)
    return race(data, lambda r, sums, alive: beaten(data, sums, alive, a - r * p.delta / (2 * p.b)), p.n0)


def kim(p, data):
    x, standard = data.x, p.standard or 0
    if p.standard_value is not None:
        x, standard = np.vstack([x, np.full(x.shape[1], data.sign * p.standard_value)]), data.k
    is_standard = np.arange(len(x)) == standard
    delta = np.where(is_standard[:, None] | is_standard, p.delta / 2, p.delta)
    h2 = (p.n0 - 1) * ((2 * p.alpha / (len(x) - 1)) ** (-2 / (p.n0 - 1)) - 1)
    a = h2 * pair_variances(x[:, : p.n0]) / (2 * delta)

    def leaving(r, sums, alive):
        return beaten(data, sums + is_standard * r * p.delta / 2, alive, a - r * delta / 2)

    return race(data, leaving, p.n0, x)


def kn_plus_plus(p, data):
    @functools.cache
    def table(updates):
        m, b = p.batch_size, p.n0 // p.batch_size
        for u in range(1, updates + 1):
            m, b = (2 * m, b) if u % 3 or 2 * b > 256 else (m, 2 * b)
        h2 = (b - 1) * ((2 * (1 - (1 - p.alpha) ** (1 / (data.k - 1)))) ** (-2 / (b - 1)) - 1)
        return h2 * m * pair_variances(data.x[:, : m * b].reshape(data.k, b, m).mean(axis=2)) / (2 * p.delta)

    def leaving(r, sums, alive):
        return beaten(data, sums, alive, table((r // p.n0).bit_length() - 1) - r * p.delta / 2)

    return race(data, leaving, p.n0)


@functools.cache
def equation_3(vb, v1, v2, k, alpha):
    """As printed, in ρ, θ₁ and θ₂."""
    s1, s2 = math.sqrt(vb + v1), math.sqrt(vb + v2)
    q = (s1 * s2 + vb) / math.sqrt(vb * v1 + vb * v2 + v1 * v2)  # √((1 + ρ)/(1 - ρ)), without the cancellation
    theta_1, theta_2 = math.atan(q * (v1 - v2) / (s1 + s2) ** 2), math.atan(q)
    cosine = np.cos(theta_1 + theta_2 * NODES)

    def excess(eta):
        integral = theta_2 * WEIGHTS @ np.exp(-eta * (cosine + 1)) / (2 * math.pi * special.i0e(eta))
        return math.log(integral * (k - 1) / (2 * alpha))

    return optimize.brentq(excess, 0, 100, xtol=1e-15, rtol=1e-14)


def ellipse(p, data):
    v, k = data.variances, data.k
    if k == 2 or not v.any():
        return known_variance_race(p, data, p.eta_scale * eta_p(p, k), 0)

    @functools.cache
    def radius_and_eta(*triplet):
        turns = []
        for b in triplet:
            v1, v2 = (v[i] for i in triplet if i != b)
            eta = p.eta_scale * equation_3(v[b], v1, v2, k, p.alpha)
            turns.append((eta**2 * (v[b] * v1 + v[b] * v2 + v1 * v2) / (p.delta**2 * (v1 + v2)), eta))
        if p.rule == "oracle":
            return turns[np.argmax(data.means[list(triplet)])]
        return sorted(turns)[["min", "middle", "max"].index(p.rule)]

    @functools.cache
    def triplets(alive):
        every = list(itertools.combinations(alive, 3))
        return np.array(every), np.array([radius_and_eta(*triplet)[0] for triplet in every])

    last_eta = [p.eta_scale * eta_p(p, k)]

    def leaving(r, s, alive):
        if len(alive) == 2:
            low, high = data.ranked(alive, s)
            return [low] if s[high] - s[low] >= last_eta[0] * (v[low] + v[high]) / p.delta else []
        constants = data.ranked([i for i in alive if v[i] == 0], s)[:-1]
        alive = [i for i in alive if i not in constants]
        if len(alive) < 3:
            return constants
        every, radii = triplets(tuple(alive))
        a, b, c = every.T
        q = v[c] * (s[a] - s[b]) ** 2 + v[b] * (s[a] - s[c]) ** 2 + v[a] * (s[b] - s[c]) ** 2
        out = {data.ranked(t, s)[0] for t in every[q / (v[a] * v[b] + v[a] * v[c] + v[b] * v[c]) >= radii]}
        if len(alive) - len(out) == 2:
            last_eta[0] = radius_and_eta(*sorted({*alive} - out | {data.best(s, out)}))[1]
        return [*out, *constants]

    return race(data, leaving)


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


def bernoulli_walk(p, data):
    return odds_rule(p, data, data.x, np.inf)


def bechhofer_goldsman(p, data):
    return odds_rule(p, data, wins(data), truncation_point(data.k, p.alpha, p.theta) or np.inf)


def bem(p, data):
    n = rf.constants.bem(data.k, 1 - p.alpha, p.theta)
    return data.best(wins(data)[:, :n].sum(axis=1)), np.full(data.k, n)
