"""EB-TC: sample the leader or its challenger, the rival with the least evidence against it."""

import math

from rands_kernels.base.casts import i64, u64
from rands_kernels.base.jit import inline, kernel
from rands_kernels.base.simd import LANES, load, splat, store
from rands_kernels.base.struct import Reals, Struct
from rands_kernels.frames.evidence import binary_evidence, binary_evidences, normal_evidence, normal_evidences
from rands_kernels.frames.stepwise import Steps, for_rivals, new_steps, padded, stepwise
from rands_kernels.frames.tournament import put, rebuild, winner
from rands_kernels.run import NONE, Run

_LEVEL = -1e-9  # a debt that is 0 but for rounding counts as 0


class State(Struct):
    steps: Steps  # its scores are -(Z + the penalty)
    delta: float
    is_binary: int
    has_penalty: int
    penalties: Reals
    owed: Reals  # to each as a challenger, whoever led: the sum of its shares of those steps, less the ones that it got


def init(k: int, n0: int, source: int, delta: float, is_binary: bool, has_penalty: bool) -> State:
    settings = {"delta": delta, "is_binary": is_binary, "has_penalty": has_penalty}
    return State(steps=new_steps(k, n0, source, favours_the_leader=True), penalties=padded(k), owed=k, **settings)


@inline
def _choose(run: Run, state: State) -> int:
    steps = state.steps
    i = u64(winner(run, steps.scores))
    noise = steps.noise[u64(steps.leader)] + steps.noise[i]
    owed = state.owed[i] + (steps.noise[i] / noise if noise > 0.0 else 0.5)
    is_its_turn = owed >= _LEVEL
    state.owed[i] = owed - is_its_turn
    return i64(i) if is_its_turn else steps.leader


@inline
def _penalise(state: State, i: int) -> None:
    if state.has_penalty:
        state.penalties[u64(i)] = math.log(state.steps.count[u64(i)])


@inline
def _rescore(run: Run, state: State, rival: int) -> None:
    steps = state.steps
    b = u64(steps.leader)
    i = u64(rival)
    _penalise(state, rival)
    if state.is_binary:
        z = binary_evidence(steps.mean[b], steps.mean[i], steps.count[b], steps.count[i])
    else:
        z = normal_evidence(steps.mean[b] + state.delta - steps.mean[i], steps.noise[i] + steps.noise[b])
    put(steps.scores, rival, 0.0 - (z + state.penalties[i]))


@inline
def _rescore_all(run: Run, state: State) -> None:
    steps = state.steps
    b = u64(steps.leader)
    if run.last == NONE:
        for i in range(run.k):
            state.owed[i] = 0.0
            _penalise(state, i)
    else:
        _penalise(state, run.last)
    best = splat(steps.mean[b] + state.delta)
    for i in range(0, run.k, LANES):
        if state.is_binary:
            z = binary_evidences(best, load(steps.mean, i), splat(steps.count[b]), load(steps.count, i))
        else:
            z = normal_evidences(best - load(steps.mean, i), load(steps.noise, i) + steps.noise[b])
        scores = 0.0 - (z + load(state.penalties, i))
        store(steps.scores.values, i, for_rivals(run, steps.leader, i, scores, -math.inf))
    rebuild(steps.scores, run.k)


_spend = stepwise(_choose, _rescore, _rescore_all)


@kernel
def advance(run: Run, state: State) -> int:
    return _spend(run, state)
