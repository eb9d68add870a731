"""The first sieve for unequal variances: which three groups could hold an eliminating triplet. In single precision.

Q is that of the outer two, plus the middle's squared distance from their weighted mean over its variance. So with d the
outer distance and e the middle's, a triplet can eliminate only if A d² + B e² >= 1, for tabulated A and B. Every
rounding is outwards, and a comparison with NaN, after an overflow, counts as passing.
"""

from typing import Any

import numpy as np

from rands_kernels.base.jit import inline
from rands_kernels.base.simd import SINGLES, absolute, bits, load, loader, maximum, minimum, splat, store
from rands_kernels.base.struct import Singles, Struct

WIDTH = 32
"""Groups that are sieved at a time. There are at most twice as many."""
_load = loader(WIDTH)
_SLOP = 1e-6  # sixteen single-precision roundings
_LEAST_WIDTH = 1e-14  # A and B are capped at 1e30, which passes every distance from 1e-15 up


class Groups(Struct):
    count: int
    unit: float  # of positions
    outer: Singles  # A: [lowest's group × count + highest's, middle's]
    inner: Singles  # B
    share: Singles  # [lowest's, highest's]: how far up from the lowest their weighted mean lies
    reach: Singles  # [lowest's, highest's]: no triplet eliminates within this distance
    ends: Singles  # the bottom and the top of each group's interval
    occupied: int


@inline
def clear(groups: Groups) -> None:
    groups.occupied = 0
    for g in range(0, groups.count, SINGLES):
        store(groups.ends, (0, g), splat(np.float32(np.inf)))
        store(groups.ends, (1, g), splat(np.float32(-np.inf)))


@inline
def widen(groups: Groups, g: int, low: float, high: float) -> None:
    groups.ends[0, g] = min(groups.ends[0, g], np.float32(low * groups.unit))
    groups.ends[1, g] = max(groups.ends[1, g], np.float32(high * groups.unit))
    groups.occupied |= 1 << g


@inline
def round_outwards(groups: Groups) -> None:
    for g in range(0, groups.count, SINGLES):
        bottom, top = minimum(load(groups.ends, (0, g)), 1e38), maximum(load(groups.ends, (1, g)), -1e38)
        store(groups.ends, (0, g), bottom - (absolute(bottom) * _SLOP + _LEAST_WIDTH))
        store(groups.ends, (1, g), top + (absolute(top) * _SLOP + _LEAST_WIDTH))


@inline
def below(groups: Groups, position: float) -> Any:
    """A position in the groups' unit, rounded down."""
    scaled = min(position * groups.unit, 1e38)
    return np.float32(scaled - (abs(scaled) * _SLOP + _LEAST_WIDTH))


@inline
def _beyond_reach(groups: Groups, g: int, bottom: float, h: int) -> int:
    return bits(_load(groups.ends, (1, h)) - bottom < _load(groups.reach, (g, h))) << h


@inline
def within_reach(groups: Groups, g: int, bottom: float) -> int:
    """The groups whose top is far enough above a member of group g at `bottom`."""
    clear_of = _beyond_reach(groups, g, bottom, 0)
    if groups.count > WIDTH:
        clear_of |= _beyond_reach(groups, g, bottom, WIDTH)
    return groups.occupied & ~clear_of


@inline
def _middles_from(groups: Groups, g: int, h: int, bottom: float, m: int) -> int:
    top, pair = groups.ends[1, h], g * groups.count + h
    d = top - bottom
    centre, rounding = bottom + d * groups.share[g, h], np.float32(_SLOP) * (abs(top) + abs(bottom))
    low, high = maximum(_load(groups.ends, (0, m)), bottom), minimum(_load(groups.ends, (1, m)), top)
    e = maximum((centre + rounding) - low, high - (centre - rounding))
    q = _load(groups.outer, (pair, m)) * (d * d) + _load(groups.inner, (pair, m)) * (e * e)
    return (bits(low <= high) & ~bits(q < 1.0)) << m


@inline
def middles(groups: Groups, g: int, h: int, bottom: float) -> int:
    """The groups that could supply the middle, between that member and the top of group h."""
    found = _middles_from(groups, g, h, bottom, 0)
    if groups.count > WIDTH:
        found |= _middles_from(groups, g, h, bottom, WIDTH)
    return found & groups.occupied
