"""Chen, Chen and Yücesan's optimal computing budget allocation."""

import math

import numpy as np

from rands_kernels.base.jit import MORE, inline, kernel
from rands_kernels.base.simd import (
    LANES,
    load,
    minimum,
    smallest,
    splat,
    store,
    where,
)
from rands_kernels.frames.increments import (
    State,
    apportion,
    apportion_one,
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


@kernel
def advance(run: Run, state: State) -> int:
    while update(run, state):
        if run.spent == run.budget:
            return finish(run, state)
        _weigh(run, state, highest(run, state.mean))
        extra = next_increment(run, state)
        if not spend(run, state, 1 if extra == 1 and apportion_one(run, state) else apportion(run, state, extra)[0]):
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
