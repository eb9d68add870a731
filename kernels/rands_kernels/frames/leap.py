"""Leaping over stages in which nothing can happen to a system, on a bridged model.

A stretch is eight equal parts, for which the listed systems' sums are known at the start and the end. A procedure that
can leap has a kernel `mark(stretch, state)`. It names the parts in which each system may leave, or may make another
leave. Only those who are `busy` in a part are drawn more finely there; the others sleep through it.

Within a part of B stages, a difference with variance v a step strays m above its chord with probability at most
exp(-2m²/(vB)). Each system has a margin, and any two add up to an m that makes this RISK/k. A test that is convex in
the sums and the stage is then met inside a part only if, with the margins, it is met at one of the two ends.
"""

from collections.abc import Callable
from typing import Any

from rands_kernels.base.casts import i64, u64
from rands_kernels.base.jit import inline
from rands_kernels.base.simd import LANES, Vector, bits, maximum
from rands_kernels.base.struct import IntMatrix, Ints, Matrix, Reals, Struct, Systems
from rands_kernels.frames.race import load_stages
from rands_kernels.streams.block import LEVELS

RISK = 1e-13
EVERY_PART = 2**LANES - 1


class Stretch(Struct):
    first: int  # the rows of the three lists that belong to it
    stop: int
    systems: Systems
    points: Matrix  # the sums at the start of each part, and then at the end of each
    busy: Ints
    stages: Matrix  # one row, with the stage of each of those points
    span: int  # B
    root: float  # √B
    margins: Reals  # of each system, for B = 1
    widest: float  # of those

    level: int
    part: int  # which of the stretch above it is; -1 at the top
    near: (
        IntMatrix  # for `pair_marker`, by level: pairs of systems, with the parts in which one may eliminate the other
    )
    n_near: Ints  # -1 if they were not listed
    row_of: Ints


def new_stretch(k: int) -> Stretch:
    rows, pairs = LEVELS * k, {"near": (LEVELS, min(k * k // 2 + 1, 2**18)), "n_near": LEVELS, "row_of": k}
    return Stretch(systems=rows, points=(rows, 2 * LANES), busy=rows, stages=(1, 2 * LANES), margins=k, **pairs)


@inline
def bounds(stretch: Stretch, row: int) -> tuple[Vector, Vector]:
    sums, margin = load_stages(stretch.points, row), stretch.root * stretch.margins[stretch.systems[row]]
    return sums - margin, sums + margin


@inline
def parts(ends: int) -> int:
    """The parts that have one of these lanes as an end."""
    return (ends | ends >> LANES) & EVERY_PART


def pair_marker(a: Callable[[Any, int, int], float]) -> Callable[[Stretch, Any, float], None]:
    """Build the marking for regions |S_i - S_l| <= a(state, i, l) - λr. Only near pairs are handed down a level."""

    @inline
    def test(stretch: Stretch, state: Any, row: int, other: int, closing: Vector, n: int) -> int:
        (low, high), (other_low, other_high) = bounds(stretch, u64(row)), bounds(stretch, u64(other))
        i, l = stretch.systems[u64(row)], stretch.systems[u64(other)]
        outside = parts(bits(maximum(high - other_low, other_high - low) >= a(state, i, l) - closing))
        stretch.busy[u64(row)] |= outside
        stretch.busy[u64(other)] |= outside
        stretch.near[u64(stretch.level), u64(min(n, stretch.near.shape[1] - 1))] = i64(i) << 32 | i64(l) << 8 | outside
        return n + (outside != 0)

    def mark(stretch: Stretch, state: Any, slope: float) -> None:
        first, stop, level, closing, n = (
            stretch.first,
            stretch.stop,
            stretch.level,
            load_stages(stretch.stages, 0) * slope,
            0,
        )
        above = stretch.n_near[level + 1] if stretch.part >= 0 else -1
        crowded = above < 0 and stop - first > 4 * stretch.span  # their pairs would cost more than their observations
        for row in range(first, stop):
            stretch.busy[u64(row)], stretch.row_of[stretch.systems[u64(row)]] = EVERY_PART * crowded, row
        for row in range(first, stop if above < 0 and not crowded else first):
            for other in range(first, row):
                n = test(stretch, state, row, other, closing, n)
        for p in range(above):
            pair = stretch.near[u64(level + 1), p]
            if pair >> stretch.part & 1:
                row, other = stretch.row_of[u64(pair >> 32)], stretch.row_of[u64(pair >> 8 & 0xFFFFFF)]
                if _is_listed(stretch, row, pair >> 32) and _is_listed(stretch, other, pair >> 8 & 0xFFFFFF):
                    n = test(stretch, state, row, other, closing, n)
        stretch.n_near[level] = -1 if crowded or n >= stretch.near.shape[1] else n

    return inline(mark)


@inline
def _is_listed(stretch: Stretch, row: int, i: int) -> bool:
    return (stretch.first <= row) & (row < stretch.stop) & (stretch.systems[u64(row)] == i)
