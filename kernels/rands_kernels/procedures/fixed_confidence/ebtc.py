"""EB-TC: sample the leader or its challenger, the rival with the least evidence against it."""

import math

from rands_kernels.base.casts import i64, u64
from rands_kernels.base.jit import inline, kernel
from rands_kernels.base.simd import LANES, load, splat, store
from rands_kernels.base.struct import Reals, Struct
from rands_kernels.frames.evidence import binary_evidence, binary_evidences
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
from rands_kernels.frames.stepwise import Steps, for_rivals, new_steps, stepwise
from rands_kernels.frames.tournament import put, rebuild
from rands_kernels.run import NONE, Run

_LEVEL = -1e-9  # a debt that is 0 but for rounding counts as 0


class State(Struct):
    steps: Steps  # its scores are -2(Z + the penalty), by seat
    near: Near
    is_binary: int
    has_penalty: int
    owed: Reals  # to each as a challenger, whoever led: the sum of its shares of those steps, less the ones that it got


def init(k: int, n0: int, source: int, delta: float, is_binary: bool, has_penalty: bool) -> State:
    steps = new_steps(k, n0, source, favours_the_leader=True)
    near = new_near(k, steps, delta, has_all=is_binary or has_penalty)
    return State(steps=steps, near=near, owed=k, is_binary=is_binary, has_penalty=has_penalty)


@inline
def _choose(run: Run, state: State) -> int:
    steps = state.steps
    if is_in_doubt(state.near, steps.scores):
        give_the_seats(run, steps, state.near, 1.0)
        score_the_seats(steps, state.near, steps.scores, steps.noise[u64(steps.leader)])
    i = u64(closest(run, state.near, steps.scores))
    noise = steps.noise[u64(steps.leader)] + steps.noise[i]
    owed = state.owed[i] + (steps.noise[i] / noise if noise > 0.0 else 0.5)
    is_its_turn = owed >= _LEVEL
    state.owed[i] = owed - is_its_turn
    return i64(i) if is_its_turn else steps.leader


@inline
def _penalise(state: State, i: int) -> None:
    if state.has_penalty:
        state.near.handicaps[u64(i)] = 2.0 * math.log(state.steps.count[u64(i)])


@inline
def _rescore(run: Run, state: State, rival: int) -> None:
    steps = state.steps
    b = u64(steps.leader)
    i = u64(rival)
    _penalise(state, rival)
    note_the_last(run, steps, state.near)
    if state.is_binary:
        z = binary_evidence(steps.mean[b], steps.mean[i], steps.count[b], steps.count[i])
        put(steps.scores, rival, 0.0 - (2.0 * z + state.near.handicaps[i]))
    else:
        rescore(steps, state.near, steps.scores, rival, steps.noise[b])


@inline
def _score_chances(run: Run, state: State) -> None:
    steps = state.steps
    b = u64(steps.leader)
    for i in range(0, run.k, LANES):
        z = binary_evidences(splat(steps.mean[b]), load(steps.mean, i), splat(steps.count[b]), load(steps.count, i))
        scores = 0.0 - (2.0 * z + load(state.near.handicaps, i))
        store(steps.scores.values, i, for_rivals(run, steps.leader, i, scores, -math.inf))
    rebuild(steps.scores, run.k)


@inline
def _rescore_all(run: Run, state: State) -> None:
    steps = state.steps
    if run.last == NONE:
        for i in range(run.k):
            state.owed[i] = 0.0
            _penalise(state, i)
    else:
        _penalise(state, run.last)
    note_the_last(run, steps, state.near)
    if state.is_binary:
        _score_chances(run, state)
    else:
        score_the_seats(steps, state.near, steps.scores, steps.noise[u64(steps.leader)])


_spend = stepwise(_choose, _rescore, _rescore_all)


@kernel
def advance(run: Run, state: State) -> int:
    return _spend(run, state)
