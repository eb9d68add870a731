"""Chen, He, Fu and Lee's allocation for the best m."""

import math

import numpy as np

from rands_kernels.base.jit import MORE, device, inline, kernel
from rands_kernels.base.simd import (
    LANES,
    absolute,
    load,
    minimum,
    smallest,
    splat,
    store,
    where,
)
from rands_kernels.frames.increments import State, apportion, finish, init, next_increment, spend, update
from rands_kernels.frames.order import split
from rands_kernels.run import NEVER, Run, ahead

__all__ = ["advance", "init"]

BY_VARIANCES, BY_ERRORS, MIDPOINT = range(3)


@kernel
def advance(run: Run, state: State) -> int:
    while update(run, state):
        if run.spent == run.budget:
            return _keep_top_m(run, state)
        _weigh(run, state)
        if not spend(run, state, apportion(run, state, next_increment(run, state))[0]):
            return _keep_top_m(run, state)
    return MORE


@inline
def _weigh(run: Run, state: State) -> None:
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


@device
def _keep_top_m(run: Run, state: State) -> int:
    _top_m(run, state)
    for p in range(run.k):
        run.left[run.alive[p]] = NEVER if p < state.m else run.stage
    return finish(run, state)
