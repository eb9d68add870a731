"""Spend a budget in increments, in proportion to weights: OCBA's, OCBA-m's, or Chick and Inoue's."""

import math

import numpy as np

from rands_kernels.base.casts import i64, u64
from rands_kernels.base.elementary import exp, log, log_gamma_half_step
from rands_kernels.base.jit import MORE, device, inline, kernel
from rands_kernels.base.simd import (
    LANES,
    absolute,
    largest,
    load,
    maximum,
    minimum,
    smallest,
    splat,
    sqrt,
    store,
    where,
)
from rands_kernels.base.struct import Reals, Struct, Systems
from rands_kernels.frames.order import highest, split
from rands_kernels.frames.paced import Paced, ask, commit, new_paced, observe_asked, padded, select_largest_mean, start
from rands_kernels.run import Run, ahead

OCBA, CHICK_INOUE, TOP_M = range(3)
BY_VARIANCES, BY_ERRORS, MIDPOINT = range(3)


class State(Struct):
    paced: Paced
    rule: int
    n0: int
    budget: int
    increment: int
    m: int
    boundary: int
    mean: Reals  # these three are padded so that the lanes past k get no weight
    variance: Reals
    count: Reals
    weight: Reals
    scratch: Reals
    active: Systems


def init(k: int, rule: int, n0: int, budget: int, increment: int, m: int, boundary: int) -> State:
    lists = dict.fromkeys(("variance", "count", "weight", "scratch", "active"), padded(k))
    sizes = {"n0": n0, "budget": budget, "increment": increment, "m": m, "boundary": boundary}
    return State(paced=new_paced(k), rule=rule, mean=np.full(padded(k), -np.inf), **sizes, **lists)


@inline
def _sum(values: Reals, n: int) -> float:
    """From left to right. Among tied systems, the last bit of it can decide who gets a remainder."""
    result = 0.0
    for i in range(n):
        result += values[i]
    return result


@inline
def _ocba_weights(run: Run, state: State, b: int) -> None:
    """N_i ∝ (s_i/d_i)² and N_b = s_b √Σ(N_i/s_i)². Gaps are relative to the least, so a tie takes all the weight."""
    best, of_b, gaps = state.mean[b], state.variance[b], splat(np.inf)
    state.variance[b] = 0.0
    for i in range(0, run.k, LANES):
        gaps = minimum(where(load(state.variance, i) > 0.0, best - load(state.mean, i), np.inf), gaps)
    least = smallest(gaps)
    for i in range(0, run.k, LANES):
        gap = best - load(state.mean, i)
        closeness = where(gap <= least, 1.0, (least / gap) * (least / gap))
        weight = load(state.variance, i) * closeness
        store(state.weight, i, weight)
        store(state.scratch, i, weight * closeness)
    squares, state.variance[b] = _sum(state.scratch, run.k), of_b
    state.weight[b] = math.sqrt(of_b * squares) if squares else of_b


@device
def _top_m(run: Run, state: State) -> tuple[int, int]:
    """Bring the m largest means to the front of `alive`. Returns the last of them, and the first of the rest."""
    mean, alive = state.mean, run.alive
    split(run, alive, mean, run.k, state.m)
    last, first = alive[0], alive[state.m]
    for p in range(1, state.m):
        last = alive[p] if ahead(run, last, mean[last], alive[p], mean[alive[p]]) else last
    for p in range(state.m + 1, run.k):
        first = alive[p] if ahead(run, alive[p], mean[alive[p]], first, mean[first]) else first
    return last, first


@inline
def _top_m_weights(run: Run, state: State) -> None:
    """N_i ∝ (s_i/(X̄_i - c))², with c between the mth mean and the next, and nearer to the less uncertain."""
    (last, first), mean, variance = _top_m(run, state), state.mean, state.variance
    of_last, of_first = variance[last], variance[first]
    if state.boundary == BY_ERRORS:
        of_last, of_first = math.sqrt(of_last / state.count[last]), math.sqrt(of_first / state.count[first])
    both = of_last + of_first
    c = mean[first] + (mean[last] - mean[first]) * (of_first / both if both and state.boundary != MIDPOINT else 0.5)
    gaps = splat(np.inf)
    for i in range(0, run.k, LANES):
        gaps = minimum(where(load(variance, i) > 0.0, absolute(load(mean, i) - c), np.inf), gaps)
    least = smallest(gaps)
    for i in range(0, run.k, LANES):
        gap = absolute(load(mean, i) - c)
        store(state.weight, i, load(variance, i) * where(gap <= least, 1.0, (least / gap) * (least / gap)))


@device
def _chick_inoue_weights(run: Run, state: State, b: int) -> None:
    """N_i ∝ s_i √γ_i, with γ_i = √λ_i (ν + d²)/(ν - 1) × the t density at d, and γ_b = Σγ_i."""
    mean, variance, count, weight = state.mean, state.variance, state.count, state.weight
    of_b, top = variance[b] / count[b], -math.inf
    for i in range(run.k):
        of_i, weight[i] = variance[i] / count[i], -math.inf
        both = of_i + of_b  # 1/λ_i
        if i != b and both > 0.0:
            nu = 1.0 / ((of_i / both) ** 2 / (count[i] - 1) + (of_b / both) ** 2 / (count[b] - 1))
            d_squared = (mean[b] - mean[i]) ** 2 / both
            constant = math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2) + math.log(nu / (both * (nu - 1) ** 2)) / 2
            weight[i] = constant - (nu - 1) / 2 * math.log1p(d_squared / nu)  # ln γ_i + ln √π
            top = max(top, weight[i])
    gamma_b = 0.0
    for i in range(run.k):
        gamma = math.exp(weight[i] - top) if weight[i] > -math.inf else 0.0
        weight[i], gamma_b = math.sqrt(variance[i] * gamma), gamma_b + gamma
    weight[b] = math.sqrt(variance[b] * gamma_b)


@inline
def _quick_chick_inoue_weights(run: Run, state: State, b: int) -> None:
    """The same in vectors, four times as fast. The last bits differ, so it serves only where they decide nothing."""
    best, of_b, gamma = state.mean[b], state.variance[b] / state.count[b], state.scratch
    state.mean[b], tops = -np.inf, splat(-np.inf)
    for i in range(0, run.k, LANES):
        count, gap = load(state.count, i), best - load(state.mean, i)
        of_i = load(state.variance, i) / count
        lam = 1.0 / (of_i + of_b)
        own, other = of_i * lam, of_b * lam
        nu = (count - 1.0) / (own * own + other * other * (count - 1.0) * (1.0 / (state.count[b] - 1.0)))
        constant = log_gamma_half_step(nu * 0.5, nu * lam / ((nu - 1.0) * (nu - 1.0)))
        logarithm = constant - (nu - 1.0) * 0.5 * log(1.0 + gap * gap * lam / nu)  # ln γ_i + ln √π
        logarithm = where((gap < np.inf) & (of_i + of_b > 0.0), logarithm, -np.inf)
        store(gamma, i, logarithm)
        tops = maximum(logarithm, tops)
    state.mean[b], top = best, largest(tops)
    for i in range(0, run.k, LANES):
        store(gamma, i, where(load(gamma, i) > -np.inf, exp(load(gamma, i) - top), 0.0))
        store(state.weight, i, sqrt(load(state.variance, i) * load(gamma, i)))
    state.weight[b] = math.sqrt(state.variance[b] * _sum(gamma, run.k))


@device
def _apportion(run: Run, state: State, extra: int) -> tuple[int, float]:
    """Totals in proportion to the weights, leaving out whoever has more already, and rounded by largest remainder.

    The totals replace the weights of the active. Returns how many those are, and by what the last remainder won.
    """
    count, weight, active, remainder = state.count, state.weight, state.active, state.scratch
    pool, mass = float(run.spent + extra), _sum(weight, run.k)
    if mass == 0.0:
        weight[:], mass = 1.0, float(run.k)
    n, before, rate = 0, run.k, pool / mass
    for i in range(run.k):
        active[u64(n)] = i
        n += rate * weight[i] >= count[i]
    while n != before:
        pool, mass = float(extra), 0.0
        for p in range(n):
            pool, mass = pool + count[active[p]], mass + weight[active[p]]
        before, n, rate = n, 0, pool / mass
        for p in range(before):
            i = active[u64(n)] = active[p]
            n += rate * weight[i] >= count[i]
    for p in range(n):
        i = active[p]
        target = rate * weight[i]
        if state.rule == TOP_M:  # its weights are often in exact ratios, which rounding must not upset
            target = np.rint(target * 2.0**20) * 2.0**-20
        whole = np.floor(target)
        weight[i], remainder[i] = whole, target - whole
        extra -= i64(whole - count[i])
    split(run, active, remainder, n, extra)
    least_won, most_lost = 1.0, 0.0
    for p in range(n):
        i = active[p]
        if p < extra:
            weight[i], least_won = weight[i] + 1.0, min(least_won, remainder[i])
        else:
            most_lost = max(most_lost, remainder[i])
    return n, least_won - most_lost


@device
def _finish(run: Run, state: State) -> int:
    if state.rule == TOP_M:
        _top_m(run, state)
        for p in range(state.m, run.k):
            run.left[run.alive[p]] = run.stage
    return select_largest_mean(run, state.paced)


@kernel
def advance(run: Run, state: State) -> int:
    paced = state.paced
    if run.phase == 0:
        start(run, paced, state.n0)
    while observe_asked(run, paced):
        for p in range(paced.n_seen):
            i = paced.sampled[p]
            state.mean[i], state.variance[i], state.count[i] = paced.mean[p], paced.variance[p], paced.count[p]
        if run.spent == state.budget:
            return _finish(run, state)
        b, extra = highest(run, state.mean), min(state.increment, state.budget - run.spent)
        if state.rule == OCBA:
            _ocba_weights(run, state, b)
        elif state.rule == TOP_M:
            _top_m_weights(run, state)
        else:
            _quick_chick_inoue_weights(run, state, b)
        n, margin = _apportion(run, state, extra)
        if state.rule == CHICK_INOUE and margin < 1e-10 * run.spent:
            _chick_inoue_weights(run, state, b)
            n = _apportion(run, state, extra)[0]
        for p in range(n):
            ask(run, paced, state.active[p], state.weight[state.active[p]])
        if not commit(run, paced):
            return _finish(run, state)
    return MORE
