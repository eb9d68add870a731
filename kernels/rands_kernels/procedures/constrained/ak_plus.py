"""AK+: the checks of feasibility and KN's comparisons at once.

In each stage: the constraints are checked; each system that has just been found feasible, and is still there, removes
those that fell behind it; and then all that are left are compared.
"""

import numpy as np

from rands_kernels.base.casts import i64
from rands_kernels.base.jit import DONE, MORE, device, inline, kernel
from rands_kernels.base.simd import LANES, bits, first_bit, load, maximum, splat, store
from rands_kernels.base.struct import Matrix, Reals, Struct, Systems
from rands_kernels.frames.checks import (
    Checks,
    is_capped,
    is_newly_feasible,
    lacks_the_stage,
    new_checks,
    observe,
    select_the_best_left,
    start,
)
from rands_kernels.run import NEVER, WINDOW, Run, compact, outranks

_BEHIND = np.inf  # in place of a height: i fell behind l
_CLOSED = 1e300  # or the pair is not compared for another reason


class State(Struct):
    checks: Checks
    delta: float
    sample: Matrix  # the objective's first stage, a row for each replication
    heights: Matrix  # h²S²_il/(2δ)
    rivals: Reals  # the objective's sums, and -inf for those that have left
    found: Systems  # feasible in this stage


def init(k: int, constraints: int, n0: int, h2: float, delta: float) -> State:
    width = k + -k % LANES
    tables = {"sample": (n0, width), "heights": (k, width), "rivals": np.full(width, -np.inf), "found": k}
    return State(checks=new_checks(k, constraints, n0, h2), delta=delta, **tables)


@device
def _set_heights(run: Run, state: State) -> None:
    sample = state.sample
    n0 = state.checks.n0
    for r in range(n0 - 1, -1, -1):  # about the first observation, to keep their digits under any shift
        for l in range(0, run.k, LANES):
            store(sample, (r, l), load(sample, (r, l)) - load(sample, (0, l)))
    for i in range(run.k):
        for l in range(0, run.k, LANES):
            total = squares = splat(0.0)
            for r in range(1, n0):
                difference = load(sample, (r, l)) - sample[r, i]
                total = total + difference
                squares = squares + difference * difference
            variance = maximum(squares - total * total / float(n0), 0.0) / (n0 - 1.0)
            store(state.heights, (i, l), variance * state.checks.h2 / (2.0 * state.delta))
        state.heights[i, i] = _CLOSED


@inline
def _check(run: Run, state: State) -> None:
    found = 0
    for p in range(run.n_alive):
        if is_newly_feasible(run, state.checks, run.alive[p]):
            state.found[found] = run.alive[p]
            found += 1
    for l in state.found[:found]:
        if run.left[l] == NEVER:
            for p in range(run.n_alive):
                if state.heights[run.alive[p], l] == _BEHIND:
                    run.left[run.alive[p]] = run.stage


@device
def _fall_behind(run: Run, state: State, i: int, first: int, lanes: int) -> None:
    while lanes:
        l = first + first_bit(lanes)
        lanes &= lanes - 1
        if state.rivals[l] > state.rivals[i] or outranks(run, l, i, 0):
            state.heights[i, l] = _BEHIND
            state.heights[l, i] = _CLOSED
            if not state.checks.unmet[l]:
                run.left[i] = run.stage


@inline
def _compare(run: Run, state: State) -> None:
    rivals = state.rivals
    closing = state.delta * run.stage / 2.0
    compact(run)
    for i in range(run.k):
        rivals[i] = state.checks.sums[0, i] if run.left[i] == NEVER else -np.inf
    first = i64(run.alive[0]) & -LANES
    stop = i64(run.alive[max(run.n_alive - 1, 0)]) + 1
    for p in range(run.n_alive):
        i = run.alive[p]
        for l in range(first, stop, LANES):
            room = maximum(load(state.heights, (i, l)) - closing, 0.0)
            lanes = bits(load(rivals, l) - rivals[i] >= room)
            if lanes:
                _fall_behind(run, state, i64(i), l, lanes)
    compact(run)


@kernel
def advance(run: Run, state: State) -> int:
    checks = state.checks
    if run.phase == 0:
        start(run, checks)
    while (run.n_alive > 1 or (run.n_alive and checks.unmet[run.alive[0]])) and not is_capped(run):
        if lacks_the_stage(run, checks):
            return MORE
        if run.stage < checks.n0:
            for i in range(run.k):
                state.sample[run.stage, i] = run.window[i, run.stage & (WINDOW - 1)]
        observe(run, checks)
        if run.stage == checks.n0:
            _set_heights(run, state)
        if run.stage >= checks.n0:
            _check(run, state)
            _compare(run, state)
    select_the_best_left(run, checks)
    return DONE
