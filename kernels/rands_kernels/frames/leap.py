"""Leaping over stages in which nothing can happen to a system, on a bridged model.

A stretch is eight equal parts, for which the listed systems' sums are known at the start and the end. A procedure that
can leap has a kernel `mark(stretch, state)`. It names the parts in which each system may leave, or may make another
leave. Only those who are `busy` in a part are drawn more finely there; the others sleep through it.

A difference has variance v a step. If it starts a part of B stages x below a line and ends it y below, it touches the
line in between with probability at most exp(-2xy/(vB)). Each system has a margin, and any two add up to an m for which
xy = m² makes that RISK/k. A region that is convex in the sums and the stage is the inside of such lines.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from rands_kernels.base.casts import i64, u64
from rands_kernels.base.jit import inline
from rands_kernels.base.simd import LANES, Vector, absolute, bits, largest, maximum, minimum, shuffler
from rands_kernels.base.struct import IntMatrix, Ints, Matrix, Reals, Shorts, Struct, Systems
from rands_kernels.frames.race import every_stage, load_stages
from rands_kernels.streams.block import LEVELS

RISK = 1e-13
EVERY_PART = 2**LANES - 1
starts, ends = shuffler(lambda n: range(LANES)), shuffler(lambda n: range(LANES, n))


class Stretch(Struct):
    first: int  # the rows of the three lists that belong to it
    stop: int
    systems: Systems
    points: Matrix  # the sums at the start of each part, and then at the end of each
    busy: Shorts  # one row, with room to read ahead
    stages: Matrix  # one row, with the stage of each of those points
    root: float  # √B; 0 at level 0, where the points are sixteen successive stages and nothing lies between
    margins: Reals  # of each system, for B = 1
    widest: float  # of those
    narrowest: float

    level: int
    parts: int  # which of the stretch above it covers; none at the top
    near: IntMatrix  # for `pair_marker`, by level: pairs of systems, and the parts in which one may beat the other
    room: Matrix  # their a_il
    n_near: Ints  # -1 if they were not listed
    row_of: Ints  # -1 for one who is not listed


def new_stretch(k: int) -> Stretch:
    rows, lists = LEVELS * k, (LEVELS, min(k * k // 2 + 1, 2**18))
    pairs = {"near": lists, "room": lists, "n_near": LEVELS, "row_of": np.full(k, -1)}
    return Stretch(
        systems=rows, points=(rows, 2 * LANES), busy=(1, rows + 64), stages=(1, 2 * LANES), margins=k, **pairs
    )


@inline
def unsafe(slack: Vector, margin: float) -> int:
    """The parts in which a walk may use up its slack, which is given at each point."""
    return bits(maximum(starts(slack, slack), 0.0) * ends(slack, slack) <= margin * margin)


def pair_marker(a: Callable[[Any, int, int], float]) -> Callable[[Stretch, Any, float], None]:
    """Build the marking for regions |S_i - S_l| <= a(state, i, l) - λr. Only near pairs are handed down a level."""

    def mark(stretch: Stretch, state: Any, slope: float) -> None:
        first, stop, level, n = stretch.first, stretch.stop, stretch.level, 0
        closing, above = load_stages(stretch.stages, 0) * slope, stretch.n_near[level + 1] if stretch.parts else -1
        crowded = above < 0 and stop - first > 4 << 3 * level  # their pairs would cost more than their observations
        for row in range(first, stop):
            stretch.busy[0, u64(row)], stretch.row_of[stretch.systems[u64(row)]] = EVERY_PART * crowded, row
        if above < 0 and not crowded:
            reach = _reach(stretch, closing)
            for row in range(first, stop):
                for other in range(first, row):
                    room = a(state, stretch.systems[u64(row)], stretch.systems[u64(other)])
                    if room <= reach:
                        n = _test(stretch, row, other, room, closing, n)
        for p in range(above):
            pair = stretch.near[u64(level + 1), p]
            row, other = stretch.row_of[u64(pair >> 32)], stretch.row_of[u64(pair >> 8 & 0xFFFFFF)]
            if min(row, other, (pair & stretch.parts) - 1) >= 0:  # both are listed, and near in this part
                n = _test(stretch, row, other, stretch.room[u64(level + 1), p], closing, n)
        for row in range(first, stop):
            stretch.row_of[stretch.systems[u64(row)]] = -1
        stretch.n_near[level] = -1 if crowded or n >= stretch.near.shape[1] else n

    return inline(mark)


@inline
def _reach(stretch: Stretch, closing: Vector) -> float:
    """No pair with a larger a_il is unsafe."""
    top, bottom = every_stage(-np.inf), every_stage(np.inf)
    for row in range(stretch.first, stretch.stop):
        sums = load_stages(stretch.points, row)
        top, bottom = maximum(sums, top), minimum(sums, bottom)
    return largest(top - bottom + closing) + 2.0 * stretch.root * stretch.widest


@inline
def _test(stretch: Stretch, row: int, other: int, room: float, closing: Vector, n: int) -> int:
    i, l = stretch.systems[u64(row)], stretch.systems[u64(other)]
    apart = absolute(load_stages(stretch.points, row) - load_stages(stretch.points, other))
    outside = unsafe(room - closing - apart, stretch.root * (stretch.margins[i] + stretch.margins[l]))
    stretch.busy[0, u64(row)] |= outside
    stretch.busy[0, u64(other)] |= outside
    at = u64(stretch.level), u64(min(n, stretch.near.shape[1] - 1))
    stretch.near[at], stretch.room[at] = i64(i) << 32 | i64(l) << 8 | outside, room
    return n + (outside != 0)
