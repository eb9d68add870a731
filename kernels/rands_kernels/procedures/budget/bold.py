"""Chen and Ryzhov's BOLD: the leader if n²_b/s²_b < Σ n²_i/s²_i over its rivals, and otherwise the closest of those.

A system that never varies counts for nothing in the sum, and is not sampled as the leader.
"""

from rands_kernels.base.casts import u64
from rands_kernels.base.jit import inline, kernel
from rands_kernels.base.simd import LANES, load, splat, total
from rands_kernels.base.struct import Reals, Struct
from rands_kernels.frames.near import (
    Near,
    closest,
    give_the_seats,
    is_in_doubt,
    new_near,
    note_the_last,
    rescore,
    score_the_seats,
)
from rands_kernels.frames.stepwise import Steps, for_rivals, new_steps, padded, stepwise
from rands_kernels.run import NONE, Run

_LEVEL = 1 - 1e-9  # two sides that are equal but for rounding count as equal
_SHRINKING = 1 - 1e-14  # more than one update's rounding
_CLEARLY_UNDER_HALF = 0.49


class State(Struct):
    steps: Steps  # its scores are -z², by seat
    near: Near
    precision: Reals  # n²/s²
    of_rivals: float
    leader: int  # who is left out of that sum, or NONE if it must be taken again
    least_total: float  # a lower bound on the sum over all
    is_stale: int  # the scores wait until a rival is wanted, since a new leader is sampled many times in a row


def init(k: int, n0: int) -> State:
    steps = new_steps(k, n0, favours_the_leader=True)
    return State(steps=steps, near=new_near(k, steps), precision=padded(k))


@inline
def _choose(run: Run, state: State) -> int:
    steps = state.steps
    b = steps.leader
    if state.leader == NONE:
        if 0.0 < state.precision[u64(b)] < _CLEARLY_UNDER_HALF * state.least_total:
            return b
        _sum_the_rivals(run, state)
    if 0.0 < state.precision[u64(b)] < state.of_rivals * _LEVEL:
        return b
    if state.is_stale:
        score_the_seats(steps, state.near, steps.scores, steps.noise[u64(b)])
        state.is_stale = False
    if is_in_doubt(state.near, steps.scores):
        give_the_seats(run, steps, state.near, 1.0)
        score_the_seats(steps, state.near, steps.scores, steps.noise[u64(b)])
    return closest(run, state.near, steps.scores)


@inline
def _precision(steps: Steps, i: int) -> float:
    return steps.count[u64(i)] / steps.noise[u64(i)] if steps.noise[u64(i)] else 0.0


@inline
def _sum_the_rivals(run: Run, state: State) -> None:
    state.leader = state.steps.leader
    sums = splat(0.0)
    for i in range(0, run.k, LANES):
        sums += for_rivals(run, state.leader, i, load(state.precision, i), 0.0)
    state.of_rivals = total(sums)
    state.least_total = (state.of_rivals + state.precision[u64(state.leader)]) * _LEVEL


@inline
def _update_precision(state: State, i: int) -> float:
    """Returns its change."""
    precision = _precision(state.steps, i)
    change = precision - state.precision[u64(i)]
    state.precision[u64(i)] = precision
    state.least_total = state.least_total * _SHRINKING + change
    return change


@inline
def _rescore(run: Run, state: State, i: int) -> None:
    steps = state.steps
    note_the_last(run, steps, state.near)
    rescore(steps, state.near, steps.scores, i, steps.noise[u64(steps.leader)])
    state.of_rivals += _update_precision(state, i)


@inline
def _rescore_all(run: Run, state: State) -> None:
    steps = state.steps
    note_the_last(run, steps, state.near)
    state.is_stale = True
    if run.last == NONE:
        for i in range(run.k):
            state.precision[i] = _precision(steps, i)
        state.least_total = 0.0
    else:
        _update_precision(state, run.last)
    if run.last == NONE or steps.leader != state.leader:
        state.leader = NONE


_spend = stepwise(_choose, _rescore, _rescore_all)


@kernel
def advance(run: Run, state: State) -> int:
    return _spend(run, state)
