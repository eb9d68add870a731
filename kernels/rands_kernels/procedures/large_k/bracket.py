"""Bracket: each mean lies between a lower bound L_i and an upper bound U_i, which only ever tighten.

A line of slope λ that starts at m gives the width λ + aS²/n, with S² from the first m observations. U_i is the least
X̄_i + width so far, over the upper lines, and L_i the greatest X̄_i - width over the lower ones. The leader l has the
largest L, and is selected once L_l + δ >= U_i for all others. Whom to sample plays no part in the proof.
"""

import math

import numpy as np

from rands_kernels.base.casts import i64
from rands_kernels.base.jit import DONE, MORE, device, inline, kernel
from rands_kernels.base.simd import LANES, load, maximum, smallest, store, where
from rands_kernels.base.struct import Matrix, Reals, Struct, Systems
from rands_kernels.frames.bulk import Totals, commit, first_stage, gather, gather_sums, mean, new_totals, variance, want
from rands_kernels.frames.tournament import Tournament, build, new_tournament, put, top, winner
from rands_kernels.run import Run, ahead

UPPER, LOWER = 0x0F, 0xF0  # the lanes of each side's lines


class State(Struct):
    totals: Totals
    n0: int
    delta: float
    slope: Reals  # λ, a and m of each line
    a: Reals
    start: Reals
    eagerness: float
    batch: int

    heights: Matrix  # aS² of each line; until it starts, a guess from the latest S²
    lower: Reals
    upper: Reals
    leader: int
    rivals: Tournament  # U, of all but the leader
    means: Tournament
    effort: Reals  # n/width: about what it costs to lower U by one unit. 0 until it is sampled after the first stage
    all_effort: float
    chosen: Systems  # for this round
    n_chosen: int
    spread: int  # whether one of those has a line yet to start


def init(k: int, n0: int, delta: float, lines: Matrix, eagerness: float, batch: int) -> State:
    settings = {"n0": n0, "delta": delta, "eagerness": eagerness, "batch": batch}
    settings |= dict(zip(("slope", "a", "start"), lines, strict=True))
    lists = dict.fromkeys(("lower", "upper", "effort", "chosen"), k) | {"heights": (k, LANES)}
    return State(totals=new_totals(k), rivals=new_tournament(k), means=new_tournament(k), **settings, **lists)


@inline
def _tighten(run: Run, state: State, i: int) -> float:
    """From all of system i's observations so far. Returns its upper width."""
    n, start, heights = float(run.used[i]), load(state.start, 0), load(state.heights, i)
    if smallest(where(start >= n, start, np.inf)) == n:
        heights = where(start >= n, load(state.a, 0) * variance(run, state.totals, i), heights)
        store(state.heights, i, heights)
    widths = where(start <= n, load(state.slope, 0) + heights / n, np.inf)
    above, below = smallest(where(UPPER, widths, np.inf)), smallest(where(LOWER, widths, np.inf))
    x = run.estimates[i] = mean(run, state.totals, i)
    state.upper[i], state.lower[i] = min(state.upper[i], x + above), max(state.lower[i], x - below)
    return above


@inline
def _earned(state: State) -> float:
    return top(state.rivals) - state.lower[state.leader]


@inline
def _worth_raising(run: Run, state: State, c: int) -> bool:
    """Whether c's L could end the run, at a price for each unit that is fair beside lowering all the U."""
    width = run.estimates[c] + state.delta - top(state.rivals)
    spare = width - load(state.slope, 0)
    needs = where(spare > 0.0, maximum(load(state.heights, c) / spare, load(state.start, 0)), np.inf)
    n = smallest(where(LOWER, needs, np.inf))
    return run.used[c] < n <= state.eagerness * width * (state.all_effort - state.effort[c])


@inline
def _choose(run: Run, state: State) -> int:
    """The largest mean if it is worth it, then the largest U that stand in the way. Returns their steps' sum."""
    c, steps, state.n_chosen = i64(winner(run, state.means)), 0, 0
    raising = _worth_raising(run, state, c)
    while steps < state.batch and (raising or _earned(state) > state.delta):
        i = state.chosen[state.n_chosen] = c if raising else i64(winner(run, state.rivals))
        state.n_chosen, steps, raising = state.n_chosen + 1, steps + _step(run, i), False
        if steps < state.batch:
            put(state.rivals, i, -math.inf)
    return steps


@inline
def _step(run: Run, i: int) -> int:
    """Observations between two looks. Longer steps are quicker to simulate, and overshoot more."""
    return 3 + (run.used[i] >> 6)


@inline
def _open_round(run: Run, state: State) -> bool:
    last = i64(state.chosen[state.n_chosen - 1]) if state.n_chosen else -1
    times, state.spread = (state.batch - 1) // _choose(run, state) + 1, False
    for p in range(state.n_chosen):
        i, start = state.chosen[p], load(state.start, 0)
        next_start = smallest(where(start > run.used[i], start, np.inf))
        want(run, i, i64(min(run.used[i] + times * _step(run, i), next_start)))
        state.spread |= next_start < np.inf
    if not commit(run):
        return False
    run.switches -= state.chosen[0] == last
    return True


@inline
def _close_round(run: Run, state: State) -> None:
    for p in range(state.n_chosen):
        i, l = i64(state.chosen[p]), state.leader
        effort = run.used[i] / _tighten(run, state, i)
        state.all_effort, state.effort[i] = state.all_effort + (effort - state.effort[i]), effort
        put(state.means, i, run.estimates[i])
        if i != l and ahead(run, i, state.lower[i], l, state.lower[l]):
            put(state.rivals, l, state.upper[l])
            state.leader = i
        put(state.rivals, i, -math.inf if i == state.leader else state.upper[i])


@device
def _begin(run: Run, state: State) -> None:
    state.leader = state.n_chosen = 0
    state.all_effort, run.open_ended = 0.0, True
    for i in range(run.k):
        state.lower[i], state.upper[i], state.effort[i] = -math.inf, math.inf, 0.0
        _tighten(run, state, i)
        state.means.values[i], state.rivals.values[i] = run.estimates[i], state.upper[i]
        if i and ahead(run, i, state.lower[i], state.leader, state.lower[state.leader]):
            state.leader = i
    state.rivals.values[state.leader] = -math.inf
    build(state.means, run.k)
    build(state.rivals, run.k)


@kernel
def advance(run: Run, state: State) -> int:
    if run.phase < 2:
        if not first_stage(run, state.totals, state.n0):
            return MORE
        _begin(run, state)
    while gather(run, state.totals, True) if state.spread else gather_sums(run, state.totals):
        _close_round(run, state)
        run.selected = state.leader
        if _earned(state) <= state.delta or not _open_round(run, state):
            return DONE
    return MORE
