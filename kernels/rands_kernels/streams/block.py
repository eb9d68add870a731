"""Blocks of tiles, and the vector generators that fill them.

A tile is eight successive observations of one system: tile n holds observations 8n to 8n + 7. Draw j of a channel comes
from the counter at position j // 4, so it does not depend on which tiles are asked for together.
"""

import math

import numpy as np

from rands_kernels.base.casts import i64, u32
from rands_kernels.base.elementary import minus_two_log
from rands_kernels.base.jit import device, inline
from rands_kernels.base.simd import LANES, Vector, interleave, load, sqrt, store, to_real, view, where
from rands_kernels.base.struct import Ints, Matrix, Reals, Struct, zeros
from rands_kernels.streams.philox import COMMON, LOW, SYSTEM_SHIFT, philox

CAPACITY = 128
"""Tiles in a block: 8 KiB of values, so a model's passes over them stay in the first-level cache."""
RING = 4
"""Tiles of each system that a run's window holds."""

_POSITION = 2**SYSTEM_SHIFT - 1


class Block(Struct):
    """A request to a model. Each system's tiles come in order, without gaps, from 0 in every macro-replication.

    A model whose true values change (`varies`) gets an empty block first, and answers by rewriting them.
    """

    seed: int
    macrorep: int
    count: int
    place: Ints  # of each tile: see `place_of`
    values: Matrix  # scratch, a row for each tile
    out: Matrix  # where `emit` puts the tiles, times `sign`
    ring: int  # whether `out` is a run's window, or has a row for each tile
    sign: float
    varies: int
    means: Reals
    variances: Reals


def new_block(means: Reals, variances: Reals, varies: bool = False, out: Matrix | None = None) -> Block:
    """Without `out`, each tile ends up in its own row of `values`."""
    values = zeros((CAPACITY, LANES))
    return Block(
        place=CAPACITY,
        values=values,
        out=values if out is None else out,
        ring=out is not None,
        sign=1.0,
        varies=varies,
        means=means,
        variances=variances,
    )


@inline
def place_of(system: int, tile: int) -> int:
    """The first of the tile's two counter positions."""
    return (i64(system) << SYSTEM_SHIFT) + 2 * tile


@inline
def system_of(block: Block, t: int) -> int:
    return u32((block.place[t] >> SYSTEM_SHIFT) & 0xFFFFFF)  # unsigned, so indexing has no wrap-around test


@inline
def tile_of(block: Block, t: int) -> int:
    return (block.place[t] & _POSITION) >> 1


@inline
def emit(block: Block, t: int, observations: Vector) -> None:
    row = i64(system_of(block, t)) * RING + (tile_of(block, t) & (RING - 1)) if block.ring else t
    store(block.out, row, observations * block.sign)


@inline
def tile_words(block: Block, t: int, channel: int, common: bool) -> tuple[Vector, Vector]:
    """The 64 words of tiles t to t + 7: the even-numbered ones and the odd-numbered ones."""
    first = load(block.place, t)
    if common:
        first = (first & _POSITION) | (COMMON << SYSTEM_SHIFT)
    place = interleave(first, first + 1)
    a, b, c, d = philox(block.macrorep, place, channel, place >> 32, block.seed)
    return view((a & LOW) | (c << 32), np.uint32), view((b & LOW) | (d << 32), np.uint32)


@inline
def box_muller(radial: Vector, angular: Vector) -> Vector:
    """Two standard normals from each two words, in single precision. |z| <= √(66 ln 2) = 6.76."""
    radius = sqrt(minus_two_log(to_real(radial, np.float32) + 0.5))
    # 30 bits give an angle within ±π/4, where short series suffice. The other two pick the quarter of the circle.
    x = to_real(view((angular << 2) | 2, np.int32), np.float32) * (math.pi / 2.0**33)
    q = x * x
    sine = x * (1.0 + q * (-1 / 6 + q * (1 / 120 + q * (-1 / 5040 + q * (1 / 362880)))))
    cosine = 1.0 + q * (-1 / 2 + q * (1 / 24 + q * (-1 / 720 + q * (1 / 40320))))
    cosine = view(view(cosine, np.uint32) ^ (angular & 0x80000000), np.float32)
    swap = (angular & 0x40000000) == 0
    return interleave(radius * where(swap, cosine, sine), radius * where(swap, sine, cosine))


@device
def normals(block: Block, out: Matrix, channel: int, common: bool) -> None:
    """Standard normals for the block's tiles. With `common`, all systems get the same ones."""
    for t in range(0, block.count, 8):
        radial, angular = tile_words(block, t, channel, common)
        store(out, t, to_real(box_muller(radial, angular), np.float64))


@device
def uniforms(block: Block, out: Matrix, channel: int, common: bool) -> None:
    """Uniforms (w + ½) / 2³² for the block's tiles."""
    for t in range(0, block.count, 8):
        even, odd = tile_words(block, t, channel, common)
        store(out, t, (to_real(interleave(even, odd), np.float64) + 0.5) * 2.0**-32)


@device
def exponentials(block: Block, out: Matrix, channel: int, common: bool) -> None:
    """Exponentials of mean 1 for the block's tiles, in single precision."""
    for t in range(0, block.count, 8):
        even, odd = tile_words(block, t, channel, common)
        store(out, t, to_real(minus_two_log(to_real(interleave(even, odd), np.float32) + 0.5) * 0.5, np.float64))
