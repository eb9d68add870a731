"""The first sieve for unequal variances: which three groups could hold an eliminating triplet. In single precision.

Q is that of the outer two, plus the middle's squared distance from their weighted mean over its variance. So with d the
outer distance and e the middle's, a triplet can eliminate only if A d² + B e² >= 1, for tabulated A and B. Every
rounding is outwards, and a comparison with NaN, after an overflow, counts as passing.
"""

from typing import Any

import numpy as np

from rands_kernels.base.jit import inline
from rands_kernels.base.simd import absolute, bits, load, maximum, minimum, splat, store
from rands_kernels.base.struct import Matrix, Singles, Struct

WIDE = 16
_SLOP = 1e-6
_LEAST_WIDTH = 1e-14  # A and B are capped at 1e30, which passes every distance from 1e-15 up


class Groups(Struct):
    count: int
    unit: float  # of positions
    outer: Singles  # A: [lowest's group × count + highest's, middle's]
    inner: Singles  # B
    share: Matrix  # [lowest's, highest's]: how far up from the lowest their weighted mean lies
    reach: Singles  # [lowest's, highest's]: no triplet eliminates within this distance
    ends: Singles  # the bottom and the top of each group's interval
    occupied: int


@inline
def clear(groups: Groups) -> None:
    groups.occupied = 0
    for g in range(0, groups.count, WIDE):
        store(groups.ends, (0, g), splat(np.float32(np.inf)))
        store(groups.ends, (1, g), splat(np.float32(-np.inf)))


@inline
def widen(groups: Groups, g: int, low: float, high: float) -> None:
    groups.ends[0, g] = min(groups.ends[0, g], np.float32(low * groups.unit))
    groups.ends[1, g] = max(groups.ends[1, g], np.float32(high * groups.unit))
    groups.occupied |= 1 << g


@inline
def round_outwards(groups: Groups) -> None:
    for g in range(0, groups.count, WIDE):
        bottom, top = minimum(load(groups.ends, (0, g)), 1e38), maximum(load(groups.ends, (1, g)), -1e38)
        store(groups.ends, (0, g), bottom - (absolute(bottom) * _SLOP + _LEAST_WIDTH))
        store(groups.ends, (1, g), top + (absolute(top) * _SLOP + _LEAST_WIDTH))


@inline
def below(groups: Groups, position: float) -> Any:
    """A position in the groups' unit, rounded down."""
    scaled = min(position * groups.unit, 1e38)
    return np.float32(scaled - (abs(scaled) * _SLOP + _LEAST_WIDTH))


@inline
def within_reach(groups: Groups, g: int, bottom: float) -> int:
    """The groups whose top is far enough above a member of group g at `bottom`."""
    clear_of = 0
    for h in range(0, groups.count, WIDE):
        clear_of |= bits(load(groups.ends, (1, h)) - bottom < load(groups.reach, (g, h))) << h
    return groups.occupied & ~clear_of


@inline
def middles(groups: Groups, g: int, h: int, bottom: float) -> int:
    """The groups that could supply the middle, between that member and the top of group h."""
    top, pair, found = groups.ends[1, h], g * groups.count + h, 0
    d = np.float64(top) - bottom
    centre, rounding = bottom + d * groups.share[g, h], _SLOP * (abs(top) + abs(bottom))
    for m in range(0, groups.count, WIDE):
        low, high = maximum(load(groups.ends, (0, m)), bottom), minimum(load(groups.ends, (1, m)), top)
        e = maximum((centre + rounding) - low, high - (centre - rounding))
        q = load(groups.outer, (pair, m)) * (d * d) + load(groups.inner, (pair, m)) * (e * e)
        found |= (bits(low <= high) & ~bits(q < 1.0)) << m
    return found & groups.occupied
