"""Spend a budget in increments, in proportion to weights: OCBA's, or Chick and Inoue's for linear loss."""

import math

import numpy as np

from rands_kernels.base.casts import i64, u64
from rands_kernels.base.jit import MORE, device, inline, kernel
from rands_kernels.base.struct import Reals, Struct, Systems
from rands_kernels.frames.paced import Paced, new_paced, observe, request, select_largest_mean, start
from rands_kernels.run import Run, ahead, greatest, leader

OCBA, CHICK_INOUE = range(2)


class State(Struct):
    paced: Paced
    rule: int
    n0: int
    budget: int
    increment: int
    weight: Reals
    wanted: Reals
    active: Systems


def init(k: int, rule: int, n0: int, budget: int, increment: int) -> State:
    return State(paced=new_paced(k), rule=rule, n0=n0, budget=budget, increment=increment, weight=k, wanted=k, active=k)


@inline
def _ocba_weights(run: Run, paced: Paced, b: int, weight: Reals) -> None:
    """N_i ∝ (s_i/d_i)² and N_b = s_b √Σ(N_i/s_i)². Gaps are relative to the least, so a tie takes all the weight."""
    least, squares = math.inf, 0.0
    for i in range(run.k):
        if i != b and paced.variance[i] > 0.0:
            least = min(least, paced.mean[b] - paced.mean[i])
    for i in range(run.k):
        gap = paced.mean[b] - paced.mean[i]
        closeness = 0.0 if i == b else 1.0 if gap <= least else (least / gap) ** 2
        weight[i] = paced.variance[i] * closeness
        squares += weight[i] * closeness
    weight[b] = math.sqrt(paced.variance[b] * squares) if squares else paced.variance[b]


@inline
def _chick_inoue_weights(run: Run, paced: Paced, b: int, weight: Reals) -> None:
    """N_i ∝ s_i √γ_i, with γ_i = √λ_i (ν + d²)/(ν - 1) × the t density at d, and γ_b = Σγ_i."""
    of_b, top = paced.variance[b] / paced.count[b], -math.inf
    for i in range(run.k):
        of_i, weight[i] = paced.variance[i] / paced.count[i], -math.inf
        both = of_i + of_b  # 1/λ_i
        if i != b and both > 0.0:
            nu = 1.0 / ((of_i / both) ** 2 / (paced.count[i] - 1) + (of_b / both) ** 2 / (paced.count[b] - 1))
            d_squared = (paced.mean[b] - paced.mean[i]) ** 2 / both
            constant = math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2) + math.log(nu / (both * (nu - 1) ** 2)) / 2
            weight[i] = constant - (nu - 1) / 2 * math.log1p(d_squared / nu)  # ln γ_i + ln √π
            top = max(top, weight[i])
    gamma_b = 0.0
    for i in range(run.k):
        gamma = math.exp(weight[i] - top) if weight[i] > -math.inf else 0.0
        weight[i], gamma_b = math.sqrt(paced.variance[i] * gamma), gamma_b + gamma
    weight[b] = math.sqrt(paced.variance[b] * gamma_b)


@device
def _allocate(run: Run, state: State, extra: int) -> None:
    """Totals in proportion to the weights, leaving out whoever has more already, and rounded by largest remainder."""
    count, weight, wanted, active = state.paced.count, state.weight, state.wanted, state.active
    if greatest(weight, run.k) == 0.0:
        weight[:] = 1.0
    for i in range(run.k):
        active[i], wanted[i] = i, count[i]
    n, before, rate = run.k, -1, 0.0
    while n != before:
        pool, mass = float(extra), 0.0
        for p in range(n):
            pool, mass = pool + count[active[p]], mass + weight[active[p]]
        before, n, rate = n, 0, pool / mass
        for p in range(before):
            i = active[p]
            active[u64(n)] = i
            n += rate * weight[i] >= count[i]
    for p in range(n):
        i = active[p]
        wanted[i] = np.floor(rate * weight[i])
        weight[i] = rate * weight[i] - wanted[i]
        extra -= i64(wanted[i] - count[i])
    for _ in range(extra):
        top = active[0]
        for p in range(1, n):
            if ahead(run, active[p], weight[active[p]], top, weight[top]):
                top = active[p]
        wanted[top] += 1.0
        weight[top] -= 1.0


@kernel
def advance(run: Run, state: State) -> int:
    paced = state.paced
    if run.phase == 0:
        start(run, paced, state.n0)
    while observe(run, paced):
        if run.spent == state.budget:
            return select_largest_mean(run, paced)
        b = leader(run, paced.mean)
        if state.rule == OCBA:
            _ocba_weights(run, paced, b, state.weight)
        else:
            _chick_inoue_weights(run, paced, b, state.weight)
        _allocate(run, state, min(state.increment, state.budget - run.spent))
        if not request(run, paced, state.wanted):
            return select_largest_mean(run, paced)
    return MORE
