"""Bracket under constraints: the objective and each slack lie between bounds of their own, as in `bracket.py`.

A system is *cleared* once every slack's L is at least -ε, and *struck* once some slack's U is at most ε. The leader is
the cleared system with the largest L, and the rivals are all others that are not struck. The candidate is the largest
mean among those that are cleared or look feasible. Rows of the totals and the bounds are those of the window.
"""

import math

import numpy as np

from rands_kernels.base.casts import i64
from rands_kernels.base.jit import DONE, MORE, device, inline, kernel
from rands_kernels.base.simd import LANES, load, maximum, smallest, store, where
from rands_kernels.base.struct import Ints, Matrix, Reals, Struct, Systems
from rands_kernels.frames.bulk import (
    Totals,
    commit,
    gather_with_slack,
    new_totals,
    start,
    sum_of,
    variance_of,
    want,
)
from rands_kernels.frames.tournament import Tournament, build, new_tournament, put, runner_up, top, winner
from rands_kernels.procedures.large_k.bracket import LOWER, UPPER
from rands_kernels.run import NONE, Run, ahead

CLEARED, STRUCK = 1, 2


class State(Struct):
    totals: Totals
    n0: int
    delta: float
    slope: Matrix  # λ and a of each line, for the objective and then each constraint
    a: Matrix
    start: Reals
    eagerness: float
    batch: int
    known: Reals  # the objective, or nothing if it must be estimated

    heights: Matrix
    lower: Reals
    upper: Reals
    mean: Reals
    status: Ints
    leader: int
    rivals: Tournament  # by U
    candidates: Tournament  # by mean
    effort: Reals
    all_effort: float
    chosen: Systems
    n_chosen: int
    spread: int


def init(k: int, n0: int, delta: float, lines: Matrix, eagerness: float, batch: int, known: Reals | None) -> State:
    """`lines` has those of `bracket.py` for each measure."""
    rows = k * len(lines)
    settings = {
        "n0": n0,
        "delta": delta,
        "eagerness": eagerness,
        "batch": batch,
        "known": 0 if known is None else known,
    }
    settings |= {"slope": lines[:, 0], "a": lines[:, 1], "start": lines[0, 2]}
    lists = dict.fromkeys(("lower", "upper", "mean"), rows) | dict.fromkeys(("status", "effort", "chosen"), k)
    trees = {"rivals": new_tournament(k), "candidates": new_tournament(k)}
    return State(totals=new_totals(rows), heights=(rows, LANES), **trees, **settings, **lists)


@inline
def _tighten(run: Run, state: State, i: int, c: int) -> float:
    """Returns the upper width."""
    row, n, start = i + c * run.k, float(run.used[i]), load(state.start, 0)
    heights = load(state.heights, row)
    if state.spread and smallest(where(start >= n, start, np.inf)) == n:
        heights = where(start >= n, load(state.a, c) * variance_of(state.totals, row, run.used[i]), heights)
        store(state.heights, row, heights)
    widths = where(start <= n, load(state.slope, c) + heights / n, np.inf)
    above, below = smallest(where(UPPER, widths, np.inf)), smallest(where(LOWER, widths, np.inf))
    x = state.mean[row] = sum_of(state.totals, row) / n
    state.upper[row], state.lower[row] = min(state.upper[row], x + above), max(state.lower[row], x - below)
    return above


@inline
def _assess(run: Run, state: State, i: int) -> float:
    """From all of system i's observations. Returns its worth as a candidate."""
    is_cleared, is_struck, looks_feasible = True, False, True
    for c in range(1, len(run.tolerances) + 1):
        _tighten(run, state, i, c)
        row, tolerance = i + c * run.k, run.tolerances[c - 1]
        is_cleared &= state.lower[row] >= -tolerance
        is_struck |= state.upper[row] <= tolerance
        looks_feasible &= state.mean[row] > 0.0
    state.status[i] = CLEARED * is_cleared + STRUCK * is_struck
    if not len(state.known):
        effort = run.used[i] / _tighten(run, state, i, 0) * (run.phase > 1 and not is_struck)
        state.all_effort, state.effort[i] = state.all_effort + (effort - state.effort[i]), effort
    return state.mean[i] if is_cleared or (looks_feasible and not is_struck) else -math.inf


@inline
def _takes_the_lead(run: Run, state: State, i: int) -> bool:
    l = state.leader
    if i == l or not state.status[i] & CLEARED:
        return False
    return l == NONE or ahead(run, i, state.lower[i], l, state.lower[l])


@inline
def _as_rival(state: State, i: int) -> float:
    return -math.inf if i == state.leader or state.status[i] & STRUCK else state.upper[i]


@inline
def _is_open(state: State) -> bool:
    """Whether some rival stands in the way."""
    if state.leader == NONE:
        return top(state.rivals) > -math.inf
    return top(state.rivals) - state.lower[state.leader] > state.delta


@inline
def _count_for(state: State, row: int, c: int, width: float) -> float:
    """At which a lower line is so narrow."""
    spare = width - load(state.slope, c)
    needs = where(spare > 0.0, maximum(load(state.heights, row) / spare, load(state.start, 0)), np.inf)
    return smallest(where(LOWER, needs, np.inf))


@inline
def _worth_raising(run: Run, state: State, i: int) -> bool:
    """As in `bracket.py`, but the observations that it takes to clear i must be paid for in any case."""
    width = state.mean[i] + state.delta - runner_up(state.rivals, i)
    if not width > state.slope[0, LANES // 2]:  # the least of the lower lines
        return False
    to_win, to_clear = _count_for(state, i, 0, width), 0.0
    for c in range(1, len(run.tolerances) + 1):
        row, tolerance = i + c * run.k, run.tolerances[c - 1]
        if state.lower[row] < -tolerance:
            to_clear = max(to_clear, _count_for(state, row, c, state.mean[row] + tolerance))
    fair = state.eagerness * width * (state.all_effort - state.effort[i])
    return run.used[i] < max(to_win, to_clear) and to_win <= max(to_clear, fair)


@inline
def _step(run: Run, i: int) -> int:
    """Observations between two looks."""
    return max(2, run.used[i] >> 5)


@inline
def _choose(run: Run, state: State) -> int:
    """The candidate if it is worth it, then the largest U that stand in the way. Returns their steps' sum."""
    if len(state.known):
        i = state.chosen[0] = winner(run, state.rivals)
        state.n_chosen = 1
        return _step(run, i)
    c = i64(winner(run, state.candidates)) if top(state.candidates) > -math.inf else NONE
    raising, steps, state.n_chosen = c != NONE and _worth_raising(run, state, c), 0, 0
    while steps < state.batch and (raising or _is_open(state)):
        i = state.chosen[state.n_chosen] = c if raising else i64(winner(run, state.rivals))
        state.n_chosen, steps, raising = state.n_chosen + 1, steps + _step(run, i), False
        if steps < state.batch:
            put(state.rivals, i, -math.inf)
    return steps


@inline
def _open_round(run: Run, state: State) -> bool:
    last = i64(state.chosen[state.n_chosen - 1]) if state.n_chosen else -1
    times, state.spread = (state.batch - 1) // _choose(run, state) + 1, False
    for p in range(state.n_chosen):
        i, start = state.chosen[p], load(state.start, 0)
        next_start = smallest(where(start > run.used[i], start, np.inf))
        want(run, i, i64(min(run.used[i] + times * _step(run, i), next_start)) if run.used[i] else state.n0)
        state.spread |= next_start < np.inf
    if not commit(run):
        return False
    run.switches -= state.chosen[0] == last
    return True


@inline
def _close_round(run: Run, state: State) -> None:
    for p in range(state.n_chosen):
        i, l = i64(state.chosen[p]), state.leader
        put(state.candidates, i, _assess(run, state, i))
        if _takes_the_lead(run, state, i):
            state.leader = i
            if l != NONE:
                put(state.rivals, l, _as_rival(state, l))
        put(state.rivals, i, _as_rival(state, i))


@device
def _ask_for_the_first_stage(run: Run, state: State) -> None:
    """If the objective is known, a system's first stage waits until it is the best that is left."""
    start(run, state.totals)
    for row in range(len(state.lower)):
        state.lower[row], state.upper[row] = -math.inf, math.inf
    for i in range(run.k):
        state.status[i], state.effort[i] = 0, 0.0
        if len(state.known):
            state.lower[i] = state.upper[i] = state.mean[i] = state.known[i]
        else:
            want(run, i, state.n0)
    state.leader, state.n_chosen, state.all_effort, state.spread = NONE, 0, 0.0, True
    commit(run)


@device
def _begin(run: Run, state: State) -> None:
    for i in range(run.k):
        state.candidates.values[i] = _assess(run, state, i) if run.used[i] else -math.inf
        state.leader = i if _takes_the_lead(run, state, i) else state.leader
    for i in range(run.k):
        state.rivals.values[i] = _as_rival(state, i)
    build(state.candidates, run.k)
    build(state.rivals, run.k)
    run.phase, run.open_ended = 2, True


@kernel
def advance(run: Run, state: State) -> int:
    if run.phase == 0:
        _ask_for_the_first_stage(run, state)
    while gather_with_slack(run, state.totals, state.spread != 0, len(run.tolerances)):
        if run.phase < 2:
            _begin(run, state)
        _close_round(run, state)
        run.selected = state.leader
        if not _is_open(state):
            return DONE
        if not _open_round(run, state):
            if state.leader == NONE and top(state.candidates) > -math.inf:
                run.selected = winner(run, state.candidates)
            return DONE
    return MORE
