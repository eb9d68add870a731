"""The first sieve for unequal variances: which three groups could hold an eliminating triplet. In single precision.

Q is that of the outer two, plus the middle's squared distance from their weighted mean over its variance. So with d the
outer distance and e the middle's, a triplet can eliminate only if A d² + B e² >= 1, for tabulated A and B. Every
rounding is outwards, and a comparison with NaN, after an overflow, counts as passing.
"""

from typing import Any

import numpy as np

from rands_kernels.base.casts import i64, u64
from rands_kernels.base.jit import inline
from rands_kernels.base.simd import SINGLES, Vector, absolute, bits, load, loader, maximum, minimum, splat, store
from rands_kernels.base.struct import Singles, Struct

WIDTH = 32
"""Groups that are sieved at a time. There are at most twice as many."""
_load = loader(WIDTH, rows=True)
_SLOP = 1e-6  # sixteen single-precision roundings
_LEAST_WIDTH = 1e-14  # A and B are capped at 1e30, which passes every distance from 1e-15 up


class Groups(Struct):
    """A pair is the lowest's group × count + the highest's. Tables by group come in slices of WIDTH groups."""

    count: int
    unit: float  # of positions
    forms: Singles  # [slice, pair, A or B, middle's]
    share: Singles  # [pair]: how far up from the lowest their weighted mean lies
    reach: Singles  # [slice, lowest's, highest's]: no triplet eliminates within this distance
    bottoms: Singles  # of each group's interval
    tops: Singles
    occupied: int


@inline
def clear(groups: Groups) -> None:
    groups.occupied = 0
    for g in range(0, groups.count, SINGLES):
        store(groups.bottoms, g, splat(np.float32(np.inf)))
        store(groups.tops, g, splat(np.float32(-np.inf)))


@inline
def widen(groups: Groups, g: int, low: float, high: float) -> None:
    groups.bottoms[g] = min(groups.bottoms[g], np.float32(low * groups.unit))
    groups.tops[g] = max(groups.tops[g], np.float32(high * groups.unit))
    groups.occupied |= 1 << g


@inline
def set_outwards(groups: Groups, g: int, bottom: Vector, top: Vector) -> None:
    bottom, top = minimum(bottom, 1e38), maximum(top, -1e38)
    store(groups.bottoms, g, bottom - (absolute(bottom) * _SLOP + _LEAST_WIDTH))
    store(groups.tops, g, top + (absolute(top) * _SLOP + _LEAST_WIDTH))


@inline
def round_outwards(groups: Groups) -> None:
    for g in range(0, groups.count, SINGLES):
        set_outwards(groups, g, load(groups.bottoms, g), load(groups.tops, g))


@inline
def below(groups: Groups, position: float) -> Any:
    """A position in the groups' unit, rounded down."""
    scaled = min(position * groups.unit, 1e38)
    return np.float32(scaled - (abs(scaled) * _SLOP + _LEAST_WIDTH))


@inline
def within_reach_in(groups: Groups, part: int, g: int, bottom: float) -> int:
    near = _load(groups.tops, part) - bottom < _load(groups.reach, part * groups.count + g)
    return (bits(near) ^ (2**WIDTH - 1)) << part * WIDTH & groups.occupied


@inline
def within_reach(groups: Groups, g: int, bottom: float) -> int:
    """The groups whose top is far enough above a member of group g at `bottom`."""
    found = within_reach_in(groups, 0, g, bottom)
    return found | within_reach_in(groups, 1, g, bottom) if groups.count > WIDTH else found


@inline
def middles_in(groups: Groups, part: int, g: int, h: int, bottom: float) -> int:
    top, pair = groups.tops[h], u64(g * groups.count + h)
    d, row = top - bottom, 2 * (part * groups.count * groups.count + i64(pair))
    centre, rounding = bottom + d * groups.share[pair], np.float32(_SLOP) * (abs(top) + abs(bottom))
    low, high = maximum(_load(groups.bottoms, part), bottom), minimum(_load(groups.tops, part), top)
    e = maximum((centre + rounding) - low, high - (centre - rounding))
    q = _load(groups.forms, row) * (d * d) + _load(groups.forms, row + 1) * (e * e)
    return (bits(low <= high) & ~bits(q < 1.0)) << part * WIDTH & groups.occupied


@inline
def middles(groups: Groups, g: int, h: int, bottom: float) -> int:
    """The groups that could supply the middle, between that member and the top of group h."""
    found = middles_in(groups, 0, g, h, bottom)
    return found | middles_in(groups, 1, g, h, bottom) if groups.count > WIDTH else found
