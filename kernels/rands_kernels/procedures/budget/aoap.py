"""Peng, Chong, Chen and Fu's AOAP: sample whichever would most raise the least z², the leader or its closest rival."""

from rands_kernels.base.casts import u64
from rands_kernels.base.jit import inline, kernel
from rands_kernels.base.struct import Struct
from rands_kernels.frames.near import (
    Near,
    closest,
    distance,
    is_beyond_the_cut,
    new_near,
    reseat,
    score_the_seats,
    widen,
)
from rands_kernels.frames.stepwise import (
    Steps,
    after_one_more,
    closeness,
    fall_of,
    new_steps,
    stepwise,
)
from rands_kernels.frames.tournament import Tournament, new_tournament, put, runner_up, top
from rands_kernels.run import Run


class State(Struct):
    steps: Steps  # its scores are -z²
    near: Near
    if_leader: Tournament  # and these would be, after one more of the leader


def init(k: int, n0: int, source: int) -> State:
    steps = new_steps(k, n0, source)
    return State(steps=steps, near=new_near(k, steps), if_leader=new_tournament(k))


@inline
def _rescore_all(run: Run, state: State) -> None:
    steps = state.steps
    b = steps.leader
    reseat(run, steps, state.near)
    score_the_seats(steps, state.near, steps.scores, steps.noise[u64(b)])
    score_the_seats(steps, state.near, state.if_leader, after_one_more(steps, b))


@inline
def _choose(run: Run, state: State) -> int:
    steps = state.steps
    b = steps.leader
    is_fresh = False
    while True:
        j = closest(run, state.near, steps.scores)
        with_leader = top(state.if_leader)
        of_the_rest = runner_up(steps.scores, state.near.seat)
        if not is_beyond_the_cut(state.near, min(with_leader, of_the_rest)):
            break
        if is_fresh:
            widen(state.near)
        _rescore_all(run, state)
        is_fresh = True
    with_j = max(closeness(steps, j, steps.noise[u64(b)] + after_one_more(steps, j)), of_the_rest)
    if with_j == with_leader:  # neither helps, as among ties: take the one whose v falls further
        return b if fall_of(steps, b) >= fall_of(steps, j) else j
    return b if with_leader < with_j else j


@inline
def _rescore(run: Run, state: State, i: int) -> None:
    steps = state.steps
    near = state.near
    put(steps.scores, near.seat, 0.0 - distance(steps, near, i, steps.noise[u64(steps.leader)]))
    put(state.if_leader, near.seat, 0.0 - distance(steps, near, i, after_one_more(steps, steps.leader)))


_spend = stepwise(_choose, _rescore, _rescore_all)


@kernel
def advance(run: Run, state: State) -> int:
    return _spend(run, state)
