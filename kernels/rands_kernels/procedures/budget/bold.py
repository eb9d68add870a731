"""Chen and Ryzhov's BOLD: the leader if n²_b/s²_b < Σ n²_i/s²_i over its rivals, and otherwise the closest of those.

A system that never varies counts for nothing in the sum, and is not sampled as the leader.
"""

from rands_kernels.base.casts import i64, u64
from rands_kernels.base.jit import inline, kernel
from rands_kernels.base.simd import LANES, load, splat, total
from rands_kernels.base.struct import Reals, Struct
from rands_kernels.frames.stepwise import Steps, closeness, for_rivals, new_steps, padded, score_by_closeness, stepwise
from rands_kernels.frames.tournament import put, rebuild, winner
from rands_kernels.run import Run

_LEVEL = 1 - 1e-9  # two sides that are equal but for rounding count as equal


class State(Struct):
    steps: Steps  # its scores are -z²
    precision: Reals  # n²/s²
    of_rivals: float
    leader: int  # who is left out of that sum
    is_stale: int  # the scores wait until a rival is wanted, since a new leader is sampled many times in a row


def init(k: int, n0: int) -> State:
    return State(steps=new_steps(k, n0), precision=padded(k))


@inline
def _choose(run: Run, state: State) -> int:
    steps, b = state.steps, state.steps.leader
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
    steps, precision = state.steps, _precision(state.steps, i)
    put(steps.scores, i, closeness(steps, i, steps.noise[u64(steps.leader)] + steps.noise[u64(i)]))
    state.of_rivals, state.precision[u64(i)] = state.of_rivals + (precision - state.precision[u64(i)]), precision


@inline
def _rescore_all(run: Run, state: State) -> None:
    b, state.is_stale = state.steps.leader, True
    for i in range(run.k) if run.last < 0 else range(run.last, run.last + 1):
        state.precision[i] = _precision(state.steps, i)
    if run.last < 0 or b != state.leader:
        sums = splat(0.0)
        for i in range(0, run.k, LANES):
            sums += for_rivals(run, b, i, load(state.precision, i), 0.0)
        state.of_rivals, state.leader = total(sums), b


_spend = stepwise(_choose, _rescore, _rescore_all)


@kernel
def advance(run: Run, state: State) -> int:
    return _spend(run, state)
