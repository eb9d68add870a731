"""Bracket's bounds, which only ever tighten.

A line of slope λ that starts at m gives the width λ + aS²/n, with S² from the first m observations. U_i is the least
X̄_i + width so far, over the upper lines, and L_i the greatest X̄_i - width over the lower ones.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from rands_kernels.base.casts import i64
from rands_kernels.base.jit import inline
from rands_kernels.base.simd import LANES, load, maximum, smallest, store, where
from rands_kernels.base.struct import Cube, Matrix, Reals
from rands_kernels.frames.bounds import Bounds, bounds_fields
from rands_kernels.frames.bulk import Totals, commit, new_totals, sum_of, variance_of, want
from rands_kernels.run import Run

UPPER, LOWER = 0x0F, 0xF0  # the lanes of each side's lines


class Lines(Bounds):
    totals: Totals
    n0: int
    slope: Matrix  # λ and a of each line, for the objective and then each constraint
    a: Matrix
    start: Reals
    eagerness: float
    known: Reals  # the objective, or nothing if it must be estimated

    heights: Matrix  # aS² of each line; until it starts, a guess from the latest S²
    spread: int  # whether a system of this round has a line yet to start


def new_lines(k: int, n0: int, delta: float, lines: Cube, eagerness: float, batch: int, known: Reals | None) -> Lines:
    """For each measure, `lines` has the rows λ, a and m."""
    rows = k * len(lines)
    return Lines(
        totals=new_totals(rows),
        n0=n0,
        delta=delta,
        slope=lines[:, 0],
        a=lines[:, 1],
        start=lines[0, 2],
        eagerness=eagerness,
        batch=batch,
        known=0 if known is None else known,
        heights=(rows, LANES),
        **bounds_fields(k, rows),
    )


@inline
def tighten(run: Run, lines: Lines, i: int, c: int) -> float:
    """Measure c of system i, from all its observations so far. Returns the upper width."""
    row = i + c * run.k
    n = float(run.used[i])
    start = load(lines.start, 0)
    heights = load(lines.heights, row)
    if lines.spread and smallest(where(start >= n, start, np.inf)) == n:
        heights = where(start >= n, load(lines.a, c) * variance_of(lines.totals, row, run.used[i]), heights)
        store(lines.heights, row, heights)
    widths = where(start <= n, load(lines.slope, c) + heights / n, np.inf)
    above = smallest(where(UPPER, widths, np.inf))
    below = smallest(where(LOWER, widths, np.inf))
    x = lines.mean[row] = sum_of(lines.totals, row) / n
    lines.upper[row] = min(lines.upper[row], x + above)
    lines.lower[row] = max(lines.lower[row], x - below)
    return above


@inline
def count_for(lines: Lines, row: int, c: int, width: float) -> float:
    """At which a lower line is so narrow."""
    spare = width - load(lines.slope, c)
    needs = where(spare > 0.0, maximum(load(lines.heights, row) / spare, load(lines.start, 0)), np.inf)
    return smallest(where(LOWER, needs, np.inf))


def opener(choose: Callable[[Run, Lines], int], step: Callable[[Run, int], int]) -> Any:
    @inline
    def open_round(run: Run, lines: Lines) -> bool:
        """No step passes the start of a line. Returns whether the round fits the cap."""
        last = i64(lines.chosen[lines.n_chosen - 1]) if lines.n_chosen else -1
        times = (lines.batch - 1) // choose(run, lines) + 1
        start = load(lines.start, 0)
        lines.spread = False
        for p in range(lines.n_chosen):
            i = i64(lines.chosen[p])
            next_start = smallest(where(start > run.used[i], start, np.inf))
            want(run, i, i64(min(run.used[i] + times * step(run, i), next_start)) if run.used[i] else lines.n0)
            lines.spread |= next_start < np.inf
        if not commit(run):
            return False
        run.switches -= lines.chosen[0] == last
        return True

    return open_round
