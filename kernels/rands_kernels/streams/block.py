"""Blocks of tiles, and the vector generators that fill them.

A tile is eight successive observations of one system: tile n holds observations 8n to 8n + 7. Draw j of a channel comes
from the counter at position j // 4, so it does not depend on which tiles are asked for together.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from rands_kernels.base.casts import u32
from rands_kernels.base.elementary import minus_two_log
from rands_kernels.base.jit import device, inline
from rands_kernels.base.simd import (
    LANES,
    WIDE,
    Vector,
    convert,
    interleave,
    loader,
    shuffler,
    sqrt,
    store,
    store_row,
    view,
    where,
)
from rands_kernels.base.struct import Cube, Ints, Matrix, Reals, Struct, Words, zeros
from rands_kernels.streams.philox import COMMON, LOW, ROUNDS, SYSTEM_SHIFT, one_round, products, round_keys

CAPACITY = 128
"""Tiles in a block: 8 KiB of values, so a model's passes over them stay in the first-level cache."""
RING = 4
"""Tiles of each system that a run's window holds."""

LEVELS = 14
"""Of a bridged model's tree, which covers 8¹⁴ observations of each system."""

MOST_MEASURES = 64
MEASURE_STRIDE = 0x4F1BBCDCBFA53E0B
"""Between the seeds of successive measures of a joined model."""

STEP = 4
"""Tiles that are generated at a time."""

_HALF = STEP * LANES // 2
_POSITION = 2**SYSTEM_SHIFT - 1
_by_step = shuffler(lambda n: [side + s + w for s in range(0, n, _HALF) for side in (0, n) for w in range(_HALF)])
_load_words = loader(_HALF)
_load_tile = loader(LANES, rows=True)
_low_halves = shuffler(lambda n: [lane + side for lane in range(0, n, 2) for side in (0, n)])
_high_halves = shuffler(lambda n: [lane + side for lane in range(1, n, 2) for side in (0, n)])


class Block(Struct):
    """A request to a model. Each system's tiles come in order, without gaps, from 0 in every macro-replication.

    A model whose true values change (`varies`) gets an empty block first, and answers by rewriting them.
    One with several measures emits the first. It writes the others to `further`, unless that has no room for any.
    """

    seed: int
    macrorep: int
    count: int
    place: Ints  # of each tile: see `place_of`
    keys: Ints  # Philox's two keys for each round, and then the last two in one word
    words: Words  # scratch: a row for each tile
    values: Matrix  # scratch: a row for each tile
    out: Matrix  # where `emit` puts the tiles ...
    row: Ints  # ... and in which rows
    varies: int
    means: Reals
    variances: Reals
    further: Cube  # by measure from the second, a row for each tile
    further_means: Matrix
    blended: int  # so many earlier measures' normals go into this one's ...
    blend: Reals  # ... with these weights, and then its own


def new_block(
    means: Reals, variances: Reals, varies: bool = False, out: Matrix | None = None, further: Matrix | None = None
) -> Block:
    """Without `out`, each tile ends up in its own row of `values`. `further` has the means of the other measures."""
    values = zeros((CAPACITY, LANES))
    further = zeros((0, 0)) if further is None else further
    return Block(
        place=CAPACITY,
        keys=2 * ROUNDS + 1,
        words=(CAPACITY, LANES),
        values=values,
        out=values if out is None else out,
        row=np.arange(CAPACITY),
        varies=varies,
        means=means,
        variances=variances,
        further=(len(further), CAPACITY, LANES),
        further_means=further,
        blend=MOST_MEASURES,
    )


@inline
def place_of(system: Any, tile: int) -> Any:
    """The first of the tile's two counter positions, for a system or a vector of them."""
    return system * (1 << SYSTEM_SHIFT) + 2 * tile


@inline
def system_of(block: Block, t: int) -> int:
    return u32((block.place[t] >> SYSTEM_SHIFT) & 0xFFFFFF)  # unsigned, so indexing has no wrap-around test


@inline
def tile_of(block: Block, t: int) -> int:
    return (block.place[t] & _POSITION) >> 1


@inline
def emit(block: Block, t: int, observations: Vector) -> None:
    store_row(block.out, block.row[t], observations)


@inline
def _philox(block: Block, first: Vector, channel: int, common: bool) -> tuple[Vector, Vector]:
    """The words of the tiles at these places: the even-numbered ones and the odd-numbered ones."""
    keys = block.keys
    if common:
        first = (first & _POSITION) | (COMMON << SYSTEM_SHIFT)
    place = interleave(first, first + 1)
    c = one_round(one_round((block.macrorep, place, channel, place >> 32), keys[0], keys[1]), keys[2], keys[3])
    for n in range(2, ROUNDS - 1):  # by now all four words are vectors
        c = one_round(c, keys[2 * n], keys[2 * n + 1])
    p0, p1 = products(c)  # the last round works on packed words
    mixed = view(_low_halves(view(c[1], np.int32), view(c[3], np.int32)), np.int64) ^ keys[2 * ROUNDS]
    even = _high_halves(view(p1, np.uint32), view(p0, np.uint32)) ^ view(mixed, np.uint32)
    return even, _low_halves(view(p1, np.uint32), view(p0, np.uint32))


@inline
def _set_keys(keys: Ints, seed: int) -> None:
    for n in range(ROUNDS):
        keys[2 * n], keys[2 * n + 1] = round_keys(seed, n)
    keys[2 * ROUNDS] = (keys[2 * ROUNDS - 2] & LOW) | (keys[2 * ROUNDS - 1] << 32)


def _word_drawer(steps: int) -> Callable[[Block, int, int, bool], None]:
    load_places = loader(steps * STEP)

    def draw(block: Block, t: int, channel: int, common: bool) -> None:
        even, odd = _philox(block, load_places(block.place, t), channel, common)
        store(block.words, (0, t * LANES), view(_by_step(even, odd), np.int32))

    draw.__qualname__ = f"draw_{steps}"  # compiled symbols are named after it
    return inline(draw)


_draw_four_steps, _draw_one_step = _word_drawer(4), _word_drawer(1)


@inline
def draw_words(block: Block, channel: int, common: bool) -> None:
    """Run Philox for the block's tiles. Its rounds are one long chain: steps go side by side if registers allow."""
    if block.keys[0] != block.seed or block.keys[2] == block.keys[0]:  # stale, or never set
        _set_keys(block.keys, block.seed)
    t = 0
    while WIDE and t + 3 * STEP < block.count:
        _draw_four_steps(block, t, channel, common)
        t += 4 * STEP
    while t < block.count:
        _draw_one_step(block, t, channel, common)
        t += STEP


@inline
def tile_words(block: Block, t: int) -> tuple[Vector, Vector]:
    """The words drawn for the step that starts at tile t: the even-numbered ones and the odd-numbered ones."""
    even = _load_words(block.words, (0, t * LANES))
    odd = _load_words(block.words, (0, t * LANES + _HALF))
    return view(even, np.uint32), view(odd, np.uint32)


@inline
def box_muller(radial: Vector, angular: Vector) -> Vector:
    """Two standard normals from each two words, in single precision. |z| <= √(66 ln 2) = 6.76."""
    radius = sqrt(minus_two_log(convert(radial, np.float32) + 0.5))
    # 30 bits give an angle within ±π/4, where short series suffice. The other two pick the quarter of the circle.
    x = convert(view((angular << 2) | 2, np.int32), np.float32) * (math.pi / 2.0**33)
    q = x * x
    sine = x * (1.0 + q * (-1 / 6 + q * (1 / 120 + q * (-1 / 5040 + q * (1 / 362880)))))
    cosine = 1.0 + q * (-1 / 2 + q * (1 / 24 + q * (-1 / 720 + q * (1 / 40320))))
    cosine = view(view(cosine, np.uint32) ^ (angular & 0x80000000), np.float32)
    swap = view(angular << 1, np.int32) < 0
    return interleave(radius * where(swap, sine, cosine), radius * where(swap, cosine, sine))


@inline
def draw_normals(block: Block, channel: int, common: bool) -> None:
    """Leave single-precision normals in place of the words, for `single_tile` and `normal_tile`."""
    draw_words(block, channel, common)
    for t in range(0, block.count, STEP):
        radial, angular = tile_words(block, t)
        store(block.words, (0, t * LANES), view(box_muller(radial, angular), np.int32))


@inline
def single_tile(block: Block, t: int) -> Vector:
    return view(_load_tile(block.words, t), np.float32)


@inline
def normal_tile(block: Block, t: int) -> Vector:
    return convert(single_tile(block, t), np.float64)


@device
def normals(block: Block, out: Matrix, channel: int, common: bool) -> None:
    """Standard normals for the block's tiles. With `common`, all systems get the same ones."""
    draw_normals(block, channel, common)
    for t in range(block.count):
        store_row(out, t, normal_tile(block, t))


@device
def uniforms(block: Block, out: Matrix, channel: int, common: bool) -> None:
    """Uniforms (w + ½) / 2³² for the block's tiles."""
    draw_words(block, channel, common)
    for t in range(0, block.count, STEP):
        even, odd = tile_words(block, t)
        store(out, t, (convert(interleave(even, odd), np.float64) + 0.5) * 2.0**-32)


@device
def exponentials(block: Block, out: Matrix, channel: int, common: bool) -> None:
    """Exponentials of mean 1 for the block's tiles, in single precision."""
    draw_words(block, channel, common)
    for t in range(0, block.count, STEP):
        even, odd = tile_words(block, t)
        store(out, t, convert(minus_two_log(convert(interleave(even, odd), np.float32) + 0.5) * 0.5, np.float64))
