"""Bracket: the leader has the largest L, and is selected once L_l + δ >= U_i for all others.

The candidate has the largest mean. Whom to sample plays no part in the proof.
"""

import math

from rands_kernels.base.casts import i64
from rands_kernels.base.jit import DONE, MORE, device, inline, kernel
from rands_kernels.frames.bounds import (
    CLEARED,
    chooser,
    earned,
    has_the_largest_lower,
    note_effort,
    seat,
)
from rands_kernels.frames.bulk import first_stage, gather, gather_sums
from rands_kernels.frames.lines import Lines, count_for, opener, tighten
from rands_kernels.frames.tournament import build, put, top, winner
from rands_kernels.run import NONE, Run


@inline
def _step(run: Run, i: int) -> int:
    """Observations between two looks. Longer steps are quicker to simulate, and overshoot more."""
    return 3 + (run.used[i] >> 6)


@inline
def _worth_raising(run: Run, lines: Lines, c: int) -> bool:
    """Whether c's L could end the run, at a price for each unit that is fair beside lowering all the U."""
    width = lines.mean[c] + lines.delta - top(lines.rivals)
    n = count_for(lines, c, 0, width)
    return run.used[c] < n <= lines.eagerness * width * (lines.all_effort - lines.effort[c])


_fill_the_batch = chooser(_step)


@inline
def _choose(run: Run, lines: Lines) -> int:
    c = i64(winner(run, lines.candidates))
    return _fill_the_batch(run, lines, c if _worth_raising(run, lines, c) else NONE)


_open_round = opener(_choose, _step)


@inline
def _close_round(run: Run, lines: Lines) -> None:
    for p in range(lines.n_chosen):
        i = i64(lines.chosen[p])
        note_effort(lines, i, run.used[i] / tighten(run, lines, i, 0))
        put(lines.candidates, i, lines.mean[i])
        seat(run, lines, i)


@device
def _begin(run: Run, lines: Lines) -> None:
    lines.leader = NONE
    lines.n_chosen = 0
    lines.all_effort = 0.0
    lines.spread = run.open_ended = True
    for i in range(run.k):
        lines.lower[i] = -math.inf
        lines.upper[i] = math.inf
        lines.effort[i] = 0.0  # until it is sampled after the first stage
        lines.status[i] = CLEARED
        tighten(run, lines, i, 0)
        lines.candidates.values[i] = lines.mean[i]
        lines.rivals.values[i] = lines.upper[i]
        if has_the_largest_lower(run, lines, i):
            lines.leader = i
    lines.rivals.values[lines.leader] = -math.inf
    build(lines.candidates, run.k)
    build(lines.rivals, run.k)


@kernel
def advance(run: Run, lines: Lines) -> int:
    if run.phase < 2:
        if not first_stage(run, lines.totals, lines.n0):
            return MORE
        _begin(run, lines)
    while gather(run, lines.totals, True) if lines.spread else gather_sums(run, lines.totals):
        _close_round(run, lines)
        run.selected = lines.leader
        if earned(lines) <= lines.delta or not _open_round(run, lines):
            return DONE
    return MORE
