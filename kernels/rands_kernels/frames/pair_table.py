"""Lower bounds on a_il = scale |y_i - y_l|² for all pairs, as 16-bit integers: half of one Gram product.

The samples are shrunk into a ball and cut to whole numbers. Projecting onto a ball brings no two points further apart,
and a margin covers the cutting, so each entry is a lower bound. Systems are numbered by seat. The table holds blocks of
32 seats, each with a row for every seat up to the block's last. The least entry of each row is kept apart, in a
table that is small enough to stay in the cache.
"""

import math

import numpy as np

from rands_kernels.base.casts import i64, u64
from rands_kernels.base.jit import device, inline
from rands_kernels.base.simd import (
    LANES,
    SHORTS,
    Vector,
    convert,
    first_lane,
    join,
    load,
    loader,
    maximum,
    pair,
    paired_products,
    shuffler,
    smallest,
    splat,
    store,
    store_row,
    total,
    view,
    where,
)
from rands_kernels.base.struct import Matrix, Reals, Shorts, Struct, Systems, Words, zeros
from rands_kernels.run import Run

CEILING = 2**14
"""No bound reaches this."""
NO_PAIR = 2**15 - 1

_RADIUS = 23_170  # of the ball: a squared distance is below 2³¹, and an entry is that over 2¹⁷
_ROWS = 4  # multiplied at a time
load_shorts = loader(SHORTS, rows=True)
_high_halves = shuffler(lambda n: range(1, n, 2))
_load_words = loader(SHORTS, rows=True)


class Table(Struct):
    entries: Shorts
    least: Shorts  # of each row of those, 32 to a row
    unit: float  # an entry is at most a_il × unit
    seated: int
    seat: Systems
    sitter: Systems

    centre: Reals
    squares: Reals  # each seat's squared distance from the centre
    point: Words  # scratch: eight coordinates, two to a word
    points: Words  # for each block and each two coordinates, a word for each seat
    negated: Words
    norms: Words  # half of each point's squared length, less half the margin


def blocks(k: int) -> int:
    return -(-k // SHORTS)


def new_table(k: int, width: int) -> Table:
    n = blocks(k)
    return Table(
        entries=zeros((SHORTS * n * (n + 1) // 2, SHORTS), np.int16),
        least=zeros((n * (n + 1) // 2, SHORTS), np.int16),
        seat=k,
        sitter=n * SHORTS,
        centre=width,
        squares=k,
        point=(1, LANES // 2),
        points=(n * width // 2, SHORTS),
        negated=(n * width // 2, SHORTS),
        norms=(n, SHORTS),
    )


@inline
def first_row(block: int) -> int:
    return (SHORTS // 2) * block * (block + 1)


@inline
def entry(table: Table, a: int, b: int) -> int:
    """For two different seats."""
    return table.entries[u64(first_row(max(a, b) >> 5) + min(a, b)), max(a, b) & (SHORTS - 1)]


@inline
def _seat_survivors(run: Run, table: Table, y: Matrix, width: int) -> float:
    """Returns the ball's squared radius: enough for all, unless a few outliers would cost the rest their precision."""
    n = table.seated = run.n_alive
    for j in range(0, width, LANES):  # common noise cancels in pairs, so it is kept out of the norms
        sums = splat(0.0)
        for p in range(n):
            sums += load(y, (run.alive[p], j))
        store(table.centre, j, sums * (1.0 / n))
    widest = 0.0
    logarithms = 0
    counted = 0
    for p in range(n):
        i = run.alive[p]
        squares = splat(0.0)
        table.seat[i] = p
        table.sitter[p] = i
        for j in range(0, width, LANES):
            offset = load(y, (i, j)) - load(table.centre, j)
            squares += offset * offset
        length = table.squares[p] = total(squares)
        widest = max(widest, length)
        counted = counted + (length > 0.0)
        logarithms += first_lane(view(pair(length), np.int64)) >> 52
    typical = first_lane(view(splat(logarithms // max(counted, 1) << 52), np.float64))  # near the geometric mean
    return min(widest, 32.0 * typical)


@inline
def _place_points(table: Table, y: Matrix, n: int, ball: float, stretch: float) -> None:
    words = (n + 1) >> 1
    for p in range(table.seated):
        i, length = table.sitter[p], table.squares[p]
        factor = stretch if length <= ball else stretch * math.sqrt(ball / length)
        at = u64((p >> 5) * words * SHORTS + (p & (SHORTS - 1)))
        for j in range(0, n, LANES):
            whole = convert((load(y, (i, j)) - load(table.centre, j)) * factor, np.int32)
            store(table.point, 0, view(convert(whole, np.int16), np.int32))
            for word in range(LANES // 2):  # any past the last land on the next block, which is written later
                table.points[0, at + u64(((j >> 1) + word) * SHORTS)] = table.point[0, word]


@inline
def _measure(table: Table, block: int, n: int) -> None:
    # Cutting moves each coordinate of a difference by less than 2, and so a squared distance by less than 8 √n radii.
    words = (n + 1) >> 1
    margin = i64(2.0 * math.sqrt(n) * _RADIUS) + 1
    squares = join(splat(np.int32(0)), splat(np.int32(0)))
    for j in range(block * words, (block + 1) * words):
        coordinates = view(_load_words(table.points, j), np.int16)
        squares += paired_products(coordinates, coordinates)
        store_row(table.negated, j, view(0 - coordinates, np.int32))
    store_row(table.norms, block, (squares >> 1) - margin)


@inline
def _add_products(sums: Vector, columns: Vector, word: int) -> Vector:
    return sums + paired_products(columns, view(join(splat(word), splat(word)), np.int16))


@inline
def _write_row(table: Table, at: int, half_squares: Vector) -> None:
    entries = maximum(_high_halves(view(half_squares, np.int16), view(half_squares, np.int16)), 0)
    store_row(table.entries, at, entries)
    table.least[0, u64(at)] = smallest(view(entries, np.uint16))


@inline
def _multiply(table: Table, n: int) -> None:
    """Half a squared distance is the two halves of squared lengths, less the product."""
    points = table.points
    words = (n + 1) >> 1
    for block in range((table.seated + SHORTS - 1) >> 5):
        _measure(table, block, n)
        norms = _load_words(table.norms, block)
        start = first_row(block)
        for row in range(0, min(SHORTS * (block + 1), table.seated), _ROWS):
            a = norms + table.norms[0, u64(row)]
            b = norms + table.norms[0, u64(row + 1)]
            c, d = norms + table.norms[0, u64(row + 2)], norms + table.norms[0, u64(row + 3)]
            at = u64((row >> 5) * words * SHORTS + (row & (SHORTS - 1)))
            for j in range(block * words, (block + 1) * words):
                columns = view(_load_words(table.negated, j), np.int16)
                a = _add_products(a, columns, points[0, at])
                b = _add_products(b, columns, points[0, at + u64(1)])
                c = _add_products(c, columns, points[0, at + u64(2)])
                d = _add_products(d, columns, points[0, at + u64(3)])
                at += u64(SHORTS)
            _write_row(table, start + row, a)
            _write_row(table, start + row + 1, b)
            _write_row(table, start + row + 2, c)
            _write_row(table, start + row + 3, d)
    for row in range(table.seated):  # each pair stands once
        at = first_row(row >> 5) + row
        earlier = (2 << (row & (SHORTS - 1))) - 1
        store_row(table.entries, at, where(earlier, NO_PAIR, load_shorts(table.entries, at)))


@device
def tabulate(run: Run, table: Table, y: Matrix, n: int, scale: float, least: float) -> None:
    """Seat the survivors, whose centred samples of n are rows of y. The table's range will be at least `least`."""
    ball = _seat_survivors(run, table, y, -(-n // LANES) * LANES)
    table.unit = _RADIUS * _RADIUS * 2.0**-17 / (scale * ball + least)
    _place_points(table, y, n, ball, math.sqrt(scale * table.unit * 2.0**17))
    _multiply(table, n)
