"""Chen and Ryzhov's BOLD: the leader if n²_b/s²_b < Σ n²_i/s²_i over its rivals, and otherwise the closest of those.

A system that never varies counts for nothing in the sum, and is not sampled as the leader.
"""

from rands_kernels.base.casts import i64, u64
from rands_kernels.base.jit import inline, kernel
from rands_kernels.base.simd import LANES, load, splat, total
from rands_kernels.base.struct import Reals, Struct
from rands_kernels.frames.stepwise import Steps, closeness, for_rivals, new_steps, padded, score_by_closeness, stepwise
from rands_kernels.frames.tournament import put, rebuild, winner
from rands_kernels.run import NONE, Run

_LEVEL = 1 - 1e-9  # two sides that are equal but for rounding count as equal


class State(Struct):
    steps: Steps  # its scores are -z²
    precision: Reals  # n²/s²
    of_rivals: float
    leader: int  # who is left out of that sum
    is_stale: int  # the scores wait until a rival is wanted, since a new leader is sampled many times in a row


def init(k: int, n0: int) -> State:
    return State(steps=new_steps(k, n0, favours_the_leader=True), precision=padded(k))


@inline
def _choose(run: Run, state: State) -> int:
    steps = state.steps
    b = steps.leader
    if 0.0 < state.precision[u64(b)] < state.of_rivals * _LEVEL:
        return b
    if state.is_stale:
        score_by_closeness(run, steps, steps.scores, steps.noise[u64(b)])
        rebuild(steps.scores, run.k)
        state.is_stale = False
    return i64(winner(run, steps.scores))


@inline
def _precision(steps: Steps, i: int) -> float:
    return steps.count[u64(i)] / steps.noise[u64(i)] if steps.noise[u64(i)] else 0.0


@inline
def _rescore(run: Run, state: State, i: int) -> None:
    steps = state.steps
    put(steps.scores, i, closeness(steps, i, steps.noise[u64(steps.leader)] + steps.noise[u64(i)]))
    precision = _precision(steps, i)
    state.of_rivals += precision - state.precision[u64(i)]
    state.precision[u64(i)] = precision


@inline
def _rescore_all(run: Run, state: State) -> None:
    steps = state.steps
    state.is_stale = True
    is_first = run.last == NONE
    if is_first:
        for i in range(run.k):
            state.precision[i] = _precision(steps, i)
    else:
        state.precision[run.last] = _precision(steps, run.last)
    if is_first or steps.leader != state.leader:
        sums = splat(0.0)
        for i in range(0, run.k, LANES):
            sums += for_rivals(run, steps.leader, i, load(state.precision, i), 0.0)
        state.of_rivals = total(sums)
        state.leader = steps.leader


_spend = stepwise(_choose, _rescore, _rescore_all)


@kernel
def advance(run: Run, state: State) -> int:
    return _spend(run, state)
