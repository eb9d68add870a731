"""Bracket under constraints: the objective and each slack lie between bounds of their own.

The leader is the cleared system with the largest L. The candidate is the largest mean among those that are cleared or
look feasible.
"""

import math

from rands_kernels.base.casts import i64
from rands_kernels.base.jit import DONE, MORE, device, inline, kernel
from rands_kernels.base.simd import LANES
from rands_kernels.frames.bounds import (
    CLEARED,
    STRUCK,
    as_rival,
    chooser,
    earned,
    has_the_largest_lower,
    note_effort,
    seat,
    status_of,
)
from rands_kernels.frames.bulk import commit, gather_with_slack, start, want
from rands_kernels.frames.lines import Lines, count_for, opener, tighten
from rands_kernels.frames.tournament import build, put, runner_up, top, winner
from rands_kernels.run import NONE, Run


@inline
def _assess(run: Run, lines: Lines, i: int) -> float:
    """From all of system i's observations. Returns its worth as a candidate."""
    looks_feasible = True
    for c in range(1, len(run.tolerances) + 1):
        tighten(run, lines, i, c)
        looks_feasible &= lines.mean[i + c * run.k] > 0.0
    status = lines.status[i] = status_of(run, lines, i)
    if not len(lines.known):
        counts = run.phase > 1 and not status & STRUCK
        note_effort(lines, i, run.used[i] / tighten(run, lines, i, 0) * counts)
    return lines.mean[i] if status & CLEARED or (looks_feasible and not status & STRUCK) else -math.inf


@inline
def _worth_raising(run: Run, lines: Lines, i: int) -> bool:
    """As in `bracket.py`, but the observations that it takes to clear i must be paid for in any case."""
    width = lines.mean[i] + lines.delta - runner_up(lines.rivals, i)
    if not width > lines.slope[0, LANES // 2]:  # the least of the lower lines
        return False
    to_win = count_for(lines, i, 0, width)
    to_clear = 0.0
    for c in range(1, len(run.tolerances) + 1):
        row = i + c * run.k
        tolerance = run.tolerances[c - 1]
        if lines.lower[row] < -tolerance:
            to_clear = max(to_clear, count_for(lines, row, c, lines.mean[row] + tolerance))
    fair = lines.eagerness * width * (lines.all_effort - lines.effort[i])
    return run.used[i] < max(to_win, to_clear) and to_win <= max(to_clear, fair)


@inline
def _step(run: Run, i: int) -> int:
    """Observations between two looks."""
    return max(2, run.used[i] >> 5)


_fill_the_batch = chooser(_step)


@inline
def _candidate(run: Run, lines: Lines) -> int:
    return i64(winner(run, lines.candidates)) if top(lines.candidates) > -math.inf else NONE


@inline
def _choose(run: Run, lines: Lines) -> int:
    if len(lines.known):
        i = lines.chosen[0] = i64(winner(run, lines.rivals))
        lines.n_chosen = 1
        return _step(run, i)
    c = _candidate(run, lines)
    return _fill_the_batch(run, lines, c if c != NONE and _worth_raising(run, lines, c) else NONE)


_open_round = opener(_choose, _step)


@inline
def _close_round(run: Run, lines: Lines) -> None:
    for p in range(lines.n_chosen):
        i = i64(lines.chosen[p])
        put(lines.candidates, i, _assess(run, lines, i))
        seat(run, lines, i)


@device
def _ask_for_the_first_stage(run: Run, lines: Lines) -> None:
    """If the objective is known, a system's first stage waits until it is the best that is left."""
    start(run, lines.totals)
    for row in range(len(lines.lower)):
        lines.lower[row] = -math.inf
        lines.upper[row] = math.inf
    for i in range(run.k):
        lines.status[i] = 0
        lines.effort[i] = 0.0
        if len(lines.known):
            lines.lower[i] = lines.upper[i] = lines.mean[i] = lines.known[i]
        else:
            want(run, i, lines.n0)
    lines.leader = NONE
    lines.n_chosen = 0
    lines.all_effort = 0.0
    lines.spread = True
    commit(run)


@device
def _begin(run: Run, lines: Lines) -> None:
    for i in range(run.k):
        lines.candidates.values[i] = _assess(run, lines, i) if run.used[i] else -math.inf
        if has_the_largest_lower(run, lines, i):
            lines.leader = i
    for i in range(run.k):
        lines.rivals.values[i] = as_rival(lines, i)
    build(lines.candidates, run.k)
    build(lines.rivals, run.k)
    run.phase = 2
    run.open_ended = True


@kernel
def advance(run: Run, lines: Lines) -> int:
    if run.phase == 0:
        _ask_for_the_first_stage(run, lines)
    while gather_with_slack(run, lines.totals, lines.spread != 0, len(run.tolerances)):
        if run.phase < 2:
            _begin(run, lines)
        _close_round(run, lines)
        run.selected = lines.leader
        if earned(lines) <= lines.delta:
            return DONE
        if not _open_round(run, lines):
            if lines.leader == NONE:
                run.selected = _candidate(run, lines)
            return DONE
    return MORE
