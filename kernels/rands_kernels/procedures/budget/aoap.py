"""Peng, Chong, Chen and Fu's AOAP: sample whichever would most raise the least z², the leader or its closest rival."""

from rands_kernels.base.casts import u64
from rands_kernels.base.jit import inline, kernel
from rands_kernels.base.struct import Struct
from rands_kernels.frames.near import (
    Near,
    closest,
    give_the_seats,
    is_in_doubt,
    new_near,
    note_the_last,
    rescore,
    score_the_seats,
    seat_of,
)
from rands_kernels.frames.stepwise import Steps, after_one_more, closeness, fall_of, new_steps, stepwise
from rands_kernels.frames.tournament import Tournament, new_tournament, runner_up, top
from rands_kernels.run import Run


class State(Struct):
    steps: Steps  # its scores are -z², by seat
    if_leader: Tournament  # and these would be, after one more of the leader
    near: Near


def init(k: int, n0: int, source: int) -> State:
    steps = new_steps(k, n0, source, favours_the_leader=True)
    return State(steps=steps, if_leader=new_tournament(k), near=new_near(k, steps))


@inline
def _choose(run: Run, state: State) -> int:
    steps = state.steps
    b = steps.leader
    if is_in_doubt(state.near, state.if_leader):
        give_the_seats(run, steps, state.near, 1.0 + 1.0 / steps.count[u64(b)])  # no z² can grow by more
        _score(state)
    j = closest(run, state.near, steps.scores)
    with_leader = top(state.if_leader)
    with_j = closeness(steps, j, steps.noise[u64(b)] + after_one_more(steps, j))
    if with_j > with_leader:
        return b
    with_j = max(with_j, runner_up(steps.scores, seat_of(state.near, j)))
    if with_j == with_leader:  # neither helps, as among ties: take the one whose v falls further
        return b if fall_of(steps, b) >= fall_of(steps, j) else j
    return b if with_leader < with_j else j


@inline
def _rescore(run: Run, state: State, i: int) -> None:
    steps = state.steps
    note_the_last(run, steps, state.near)
    rescore(steps, state.near, steps.scores, i, steps.noise[u64(steps.leader)])
    rescore(steps, state.near, state.if_leader, i, after_one_more(steps, steps.leader))


@inline
def _score(state: State) -> None:
    steps = state.steps
    score_the_seats(steps, state.near, steps.scores, steps.noise[u64(steps.leader)])
    score_the_seats(steps, state.near, state.if_leader, after_one_more(steps, steps.leader))


@inline
def _rescore_all(run: Run, state: State) -> None:
    note_the_last(run, state.steps, state.near)
    _score(state)


_spend = stepwise(_choose, _rescore, _rescore_all)


@kernel
def advance(run: Run, state: State) -> int:
    return _spend(run, state)
