"""Chen, Chen and Yücesan's optimal computing budget allocation."""

import math

import numpy as np

from rands_kernels.base.casts import u64
from rands_kernels.base.jit import MORE, inline, kernel
from rands_kernels.base.simd import (
    LANES,
    bits,
    first_bit,
    lane_indices,
    largest,
    load,
    maximum,
    minimum,
    smallest,
    splat,
    store,
    total,
    where,
)
from rands_kernels.frames.increments import (
    State,
    apportion,
    finish,
    in_order,
    init,
    next_increment,
    spend,
    update,
)
from rands_kernels.frames.order import highest
from rands_kernels.run import Run

__all__ = ["advance", "init"]

_SAFE_SCALE = 1e100
_CLOSE_CALL = 1e-12  # of an excess, over the total so far


@kernel
def advance(run: Run, state: State) -> int:
    while update(run, state):
        if run.spent == run.budget:
            return finish(run, state)
        b, extra, n = highest(run, state.mean), next_increment(run, state), 1
        if not (extra == 1 and _weigh_quickly(run, state, b) and _apportion_one(run, state)):
            _weigh(run, state, b)
            n = apportion(run, state, extra)[0]
        if not spend(run, state, n):
            return finish(run, state)
    return MORE


@inline
def _weigh(run: Run, state: State, b: int) -> None:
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
    squares, state.variance[b] = in_order(state.scratch, run.k), of_b
    state.weight[b] = math.sqrt(of_b * squares) if squares else of_b


@inline
def _weigh_quickly(run: Run, state: State, b: int) -> bool:
    """The same proportions but for rounding, in one pass. False at a tie, and at scales that could overflow."""
    best, squares = state.mean[u64(b)], splat(0.0)
    for i in range(0, run.k, LANES):
        gap = best - load(state.mean, i)
        closeness = where(lane_indices() + i == b, 0.0, 1.0 / (gap * gap))
        weight = load(state.variance, i) * closeness
        store(state.weight, i, weight)
        squares = squares + weight * closeness
    mass, group = total(squares), b & -LANES
    of_b = math.sqrt(state.variance[u64(b)] * mass)
    # A whole vector, because a load of one waits long for a store of a single lane.
    store(state.weight, group, where(lane_indices() + group == b, of_b, load(state.weight, group)))
    return 1.0 / _SAFE_SCALE < mass < _SAFE_SCALE


@inline
def _apportion_one(run: Run, state: State) -> bool:
    """`apportion` for one observation, in vectors. False if the winner is too close to call.

    The totals r w_i exceed the counts by 1 in all, and the largest excess wins. Newton's method finds r from above.
    """
    rates = splat(np.inf)
    for i in range(0, run.k, LANES):
        rates = minimum((load(state.count, i) + 1.0) / load(state.weight, i), rates)
    rate, margin = smallest(rates), _CLOSE_CALL * run.spent
    while True:
        excesses = mass = most = splat(0.0)
        for i in range(0, run.k, LANES):
            weight = load(state.weight, i)
            excess = maximum(rate * weight - load(state.count, i), 0.0)
            excesses, mass, most = excesses + excess, mass + where(excess > 0.0, weight, 0.0), maximum(excess, most)
        surplus = total(excesses) - 1.0
        if not surplus > margin:
            break
        rate -= surplus / total(mass)
    near, found = largest(most) - 2.0 * margin, 0
    for i in range(0, run.k, LANES):
        here = bits(rate * load(state.weight, i) - load(state.count, i) >= near)
        if here:
            found, state.active[0] = found + 1 + (here & (here - 1) != 0), i + first_bit(here)
    if found == 1 and near > 0.0:
        state.weight[state.active[0]] = state.count[state.active[0]] + 1.0
    return found == 1 and near > 0.0
