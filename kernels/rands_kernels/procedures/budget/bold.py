"""Chen and Ryzhov's BOLD: the leader if n²_b/s²_b < Σ n²_i/s²_i over its rivals, and otherwise the closest of those.

A system that never varies counts for nothing in the sum, and is not sampled as the leader.
"""

from rands_kernels.base.casts import i64, u64
from rands_kernels.base.jit import inline, kernel
from rands_kernels.base.simd import LANES, load, splat, store, total, where
from rands_kernels.base.struct import Reals, Struct
from rands_kernels.frames.stepwise import Steps, closeness, for_rivals, new_steps, padded, score_by_closeness, stepwise
from rands_kernels.frames.tournament import put, rebuild, winner
from rands_kernels.run import Run

_LEVEL = 1 - 1e-9  # two sides that are equal but for rounding count as equal


class State(Struct):
    steps: Steps  # its scores are -z²
    precision: Reals  # n²/s²
    of_rivals: float


def init(k: int, n0: int) -> State:
    return State(steps=new_steps(k, n0), precision=padded(k))


@inline
def _choose(run: Run, state: State) -> int:
    b = state.steps.leader
    return b if 0.0 < state.precision[u64(b)] < state.of_rivals * _LEVEL else i64(winner(run, state.steps.scores))


@inline
def _rescore(run: Run, state: State, i: int) -> None:
    steps, noise = state.steps, state.steps.noise[u64(i)]
    put(steps.scores, i, closeness(steps, i, steps.noise[u64(steps.leader)] + noise))
    precision = steps.count[u64(i)] / noise if noise else 0.0
    state.of_rivals, state.precision[u64(i)] = state.of_rivals + (precision - state.precision[u64(i)]), precision


@inline
def _rescore_all(run: Run, state: State) -> None:
    steps, b, sums = state.steps, state.steps.leader, splat(0.0)
    score_by_closeness(run, steps, steps.scores, steps.noise[u64(b)])
    rebuild(steps.scores, run.k)
    for i in range(0, run.k, LANES):
        noise = load(steps.noise, i)
        precision = where(noise > 0.0, load(steps.count, i) / noise, 0.0)
        store(state.precision, i, precision)
        sums += for_rivals(run, b, i, precision, 0.0)
    state.of_rivals = total(sums)


_spend = stepwise(_choose, _rescore, _rescore_all)


@kernel
def advance(run: Run, state: State) -> int:
    return _spend(run, state)
