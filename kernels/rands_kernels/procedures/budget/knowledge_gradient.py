"""Frazier, Powell and Dayanik's knowledge gradient, with sample variances.

Sample the system with the largest σ̃ f(-z), where f(ζ) = ζΦ(ζ) + φ(ζ), σ̃ = s_i/√(n_i(n_i + 1)) and zσ̃ is the
distance from X̄_i to the best other mean. When the leader's mean moves, every value does. Each is then replaced by the
upper bound σ̃ φ(z)/(1 + z²), in vectors, and computed exactly only once that is the largest.
"""

import math

from rands_kernels.base.casts import i64
from rands_kernels.base.elementary import log
from rands_kernels.base.jit import DONE, MORE, device, inline, kernel
from rands_kernels.base.simd import LANES, load, maximum, splat, store, where
from rands_kernels.base.struct import Ints, Reals, Struct
from rands_kernels.frames.bulk import Totals, deviations_of, first_stage, new_totals, sum_of
from rands_kernels.frames.single import is_capped, lacks, take
from rands_kernels.frames.tournament import Tournament, build, new_tournament, put, top, winner
from rands_kernels.run import Run, leader

_NOTHING = -1e300  # the logarithm of the value of a system that never varies
_LOG_ROOT_2PI = 0.5 * math.log(2 * math.pi)


class State(Struct):
    totals: Totals
    n0: int
    budget: int
    sums: Reals
    deviations: Reals  # about the first observation, as are the squares
    squares: Reals
    mean: Reals
    spread: Reals  # σ̃²
    best: int
    rivals: Tournament  # the others' means
    values: Tournament
    moves: int  # of the leader's mean
    exact_at: Ints  # the move since which each value has been exact


def init(k: int, n0: int, budget: int) -> State:
    lists = dict.fromkeys(("sums", "deviations", "squares", "mean", "spread", "exact_at"), k + LANES)
    return State(
        totals=new_totals(k), n0=n0, budget=budget, rivals=new_tournament(k), values=new_tournament(k), **lists
    )


@device
def _log_value(distance: float, spread: float) -> float:
    if spread == 0.0:
        return _NOTHING
    q = distance * distance / spread
    if q < 625.0:
        z = math.sqrt(q)
        f = math.exp(-0.5 * q - _LOG_ROOT_2PI) - 0.5 * z * math.erfc(z * math.sqrt(0.5))
        return math.log(math.sqrt(spread) * f)
    series = (1.0 - (3.0 - (15.0 - (105.0 - 945.0 / q) / q) / q) / q) / q  # Mills's ratio, far out
    return math.log(math.sqrt(spread) * series) - 0.5 * q - _LOG_ROOT_2PI


@inline
def _evaluate(state: State, i: int) -> None:
    other = top(state.rivals) if i == state.best else state.mean[state.best]
    put(state.values, i, _log_value(state.mean[i] - other, state.spread[i]))
    state.exact_at[i] = state.moves


@inline
def _summarise(run: Run, state: State, i: int) -> None:
    n = float(run.used[i])
    state.mean[i] = state.sums[i] / n
    state.spread[i] = max(n * state.squares[i] - state.deviations[i] ** 2, 0.0) / (n * n * (n * n - 1.0))


@device
def _bound_all(run: Run, state: State) -> None:
    state.moves += 1
    best = splat(state.mean[state.best])
    for i in range(0, run.k, LANES):
        distance, spread = best - load(state.mean, i), load(state.spread, i)
        q = distance * distance / spread
        bound = 0.5 * (log(maximum(spread / ((1.0 + q) * (1.0 + q)), 1e-300)) - q * (1.0 - 1e-12)) - _LOG_ROOT_2PI
        store(state.values.values, i, where(spread > 0.0, bound + 1e-9, _NOTHING))
    build(state.values, run.k)


@inline
def _update(run: Run, state: State, i: int) -> None:
    best, second = state.best, top(state.rivals)
    if i != best:
        put(state.rivals, i, state.mean[i])
    overtaken = top(state.rivals) > state.mean[best]
    if overtaken:
        state.best = i64(winner(run, state.rivals))
        put(state.rivals, best, state.mean[best])
        put(state.rivals, state.best, -math.inf)
    if overtaken or i == best:
        _bound_all(run, state)
    else:
        _evaluate(state, i)
    if overtaken or i == best or top(state.rivals) != second:
        _evaluate(state, state.best)


@kernel
def advance(run: Run, state: State) -> int:
    totals = state.totals
    if run.phase < 2:
        if not first_stage(run, totals, state.n0):
            return MORE
        for i in range(run.k):
            state.sums[i] = sum_of(totals, i)
            state.deviations[i], state.squares[i] = deviations_of(totals, i)
            _summarise(run, state, i)
            state.rivals.values[i] = state.mean[i]
        state.best, run.selected = leader(run, state.mean), -1
        state.rivals.values[state.best] = -math.inf
        build(state.rivals, run.k)
        _update(run, state, state.best)
    while run.spent < state.budget and not is_capped(run):
        i = i64(winner(run, state.values))
        if state.exact_at[i] != state.moves:
            _evaluate(state, i)
            continue
        if lacks(run, i):
            return MORE
        x = take(run, i)
        state.sums[i] += x
        state.deviations[i] += x - totals.origin[i]
        state.squares[i] += (x - totals.origin[i]) ** 2
        _summarise(run, state, i)
        _update(run, state, i)
    run.selected = leader(run, state.mean)
    return DONE
