"""Peng, Chong, Chen and Fu's AOAP: sample whichever would most raise the least z², the leader or its closest rival."""

from rands_kernels.base.casts import i64, u64
from rands_kernels.base.jit import inline, kernel
from rands_kernels.base.struct import Struct
from rands_kernels.frames.stepwise import (
    Steps,
    after_one_more,
    closeness,
    fall_of,
    new_steps,
    score_by_closeness,
    stepwise,
)
from rands_kernels.frames.tournament import Tournament, new_tournament, put, rebuild, runner_up, top, winner
from rands_kernels.run import Run


class State(Struct):
    steps: Steps  # its scores are -z²
    if_leader: Tournament  # and these would be, after one more of the leader


def init(k: int, n0: int, source: int) -> State:
    return State(steps=new_steps(k, n0, source, favours_the_leader=True), if_leader=new_tournament(k))


@inline
def _choose(run: Run, state: State) -> int:
    steps, b = state.steps, state.steps.leader
    j, least = i64(winner(run, steps.scores)), top(state.if_leader)
    with_j = closeness(steps, j, steps.noise[u64(b)] + after_one_more(steps, j))
    if with_j > least:
        return b
    with_j = max(with_j, runner_up(steps.scores, j))
    if with_j == least:  # neither helps, as among ties: take the one whose v falls further
        return b if fall_of(steps, b) >= fall_of(steps, j) else j
    return b if least < with_j else j


@inline
def _rescore(run: Run, state: State, i: int) -> None:
    steps, b = state.steps, state.steps.leader
    put(steps.scores, i, closeness(steps, i, steps.noise[u64(b)] + steps.noise[u64(i)]))
    put(state.if_leader, i, closeness(steps, i, after_one_more(steps, b) + steps.noise[u64(i)]))


@inline
def _rescore_all(run: Run, state: State) -> None:
    steps, b = state.steps, state.steps.leader
    score_by_closeness(run, steps, steps.scores, steps.noise[u64(b)])
    score_by_closeness(run, steps, state.if_leader, after_one_more(steps, b))
    rebuild(steps.scores, run.k)
    rebuild(state.if_leader, run.k)


_spend = stepwise(_choose, _rescore, _rescore_all)


@kernel
def advance(run: Run, state: State) -> int:
    return _spend(run, state)
