"""Avci, Nelson and Wächter's gradient of complete expected improvement.

With g_i = φ(z_i)/√(v_b + v_i), sample the leader if (s²_b/n²_b) Σg_i >= max g_i s²_i/n²_i, and otherwise that i. All g
share a factor that keeps the largest near 1.
"""

import math

from rands_kernels.base.casts import i64, u64
from rands_kernels.base.elementary import exp
from rands_kernels.base.jit import device, inline, kernel
from rands_kernels.base.simd import (
    LANES,
    Vector,
    first_lane,
    largest,
    load,
    maximum,
    minimum,
    pair,
    splat,
    sqrt,
    store,
    total,
    where,
)
from rands_kernels.base.struct import Reals, Struct
from rands_kernels.frames.stepwise import (
    SETTLED,
    Steps,
    closeness,
    for_rivals,
    new_steps,
    padded,
    score_by_closeness,
    stepwise,
)
from rands_kernels.frames.tournament import put, rebuild, top, winner
from rands_kernels.run import Run

_DRIFT = 1e4  # of Σg since the factor was set, beyond which a running sum would lose digits
_LEVEL = 1 - 1e-9


class State(Struct):
    steps: Steps  # its scores are g s²/n²
    g: Reals
    sum_of_g: float
    least_z: float  # z², when the factor was set
    first_sum: float


def init(k: int, n0: int) -> State:
    return State(steps=new_steps(k, n0), g=padded(k))


@inline
def _choose(run: Run, state: State) -> int:
    steps, b = state.steps, state.steps.leader
    of_leader = state.sum_of_g * steps.noise[u64(b)] / steps.count[u64(b)]
    return b if of_leader >= top(steps.scores) * _LEVEL else i64(winner(run, steps.scores))


@inline
def _g(z: Vector, noise: Vector, least_z: float) -> Vector:
    return where(z < SETTLED, exp(minimum((least_z - z) * 0.5, 600.0)) / sqrt(noise), 0.0)


@inline
def _rescore(run: Run, state: State, i: int) -> None:
    steps, at = state.steps, u64(i)
    noise = steps.noise[u64(steps.leader)] + steps.noise[at]
    g = first_lane(_g(pair(0.0 - closeness(steps, i, noise)), pair(noise), state.least_z))
    state.sum_of_g, state.g[at] = state.sum_of_g + (g - state.g[at]), g
    put(steps.scores, i, g * (steps.noise[at] / steps.count[at]))
    if not state.first_sum <= _DRIFT * state.sum_of_g <= _DRIFT * _DRIFT * state.first_sum:
        _rescore_all(run, state)


@device
def _rescore_all(run: Run, state: State) -> None:
    steps, b, scores = state.steps, state.steps.leader, state.steps.scores
    of_leader, closest, sums = steps.noise[u64(b)], splat(-math.inf), splat(0.0)
    score_by_closeness(run, steps, scores, of_leader)
    for i in range(0, run.k, LANES):
        closest = maximum(load(scores.values, i), closest)
    least_z = state.least_z = -largest(closest)
    for i in range(0, run.k, LANES):
        noise = load(steps.noise, i)
        g = _g(0.0 - load(scores.values, i), noise + of_leader, least_z)
        store(state.g, i, g)
        store(scores.values, i, for_rivals(run, b, i, g * (noise / load(steps.count, i)), -math.inf))
        sums += g
    state.sum_of_g = state.first_sum = total(sums)
    rebuild(scores, run.k)


_spend = stepwise(_choose, _rescore, _rescore_all)


@kernel
def advance(run: Run, state: State) -> int:
    return _spend(run, state)
