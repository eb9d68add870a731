"""Any distribution, as a tabulated increasing function of a standard normal. Common normals then give positive CRN."""

from rands_kernels.base.casts import i64, u64
from rands_kernels.base.jit import DONE, inline, kernel
from rands_kernels.base.simd import LANES, load
from rands_kernels.base.struct import Ints, Matrix, Reals, Struct
from rands_kernels.models.normal import Noise, draw_noise
from rands_kernels.streams.block import Block, emit, system_of

SPAN = 7.0
"""Tables cover |z| <= SPAN."""


class Quantiles(Struct):
    """Tables end to end. A row is a cubic on one of equal steps of z or, if `discrete`, a cut in z and the
    value below.
    """

    rows: Matrix
    first: Ints
    length: Ints
    discrete: Ints


@inline
def _of_steps(rows: Matrix, first: int, length: int, z: float) -> float:
    row, width = first, length
    while width > 1:
        half = width >> 1
        row += half * (rows[u64(row + half - 1), 0] < z)
        width -= half
    return rows[u64(row), 1]


@inline
def _of_cubics(rows: Matrix, first: int, length: int, z: float) -> float:
    position = (min(max(z, -SPAN), SPAN - 1e-9) + SPAN) * (length * (0.5 / SPAN))
    step = i64(position)
    x, at = position - step, u64(first + step)
    return rows[at, 0] + x * (rows[at, 1] + x * (rows[at, 2] + x * rows[at, 3]))


@inline
def value_at(tables: Quantiles, table: int, z: float) -> float:
    rows, first, length = tables.rows, tables.first[table], tables.length[table]
    return _of_steps(rows, first, length, z) if tables.discrete[table] else _of_cubics(rows, first, length, z)


@inline
def transform(tables: Quantiles, table: int, values: Matrix, t: int) -> None:
    """Replace row t of the normals by the table's values."""
    rows, first, length = tables.rows, tables.first[table], tables.length[table]
    if tables.discrete[table]:
        for lane in range(LANES):
            values[t, lane] = _of_steps(rows, first, length, values[t, lane])
    else:
        for lane in range(LANES):
            values[t, lane] = _of_cubics(rows, first, length, values[t, lane])


class State(Struct):
    noise: Noise
    tables: Quantiles
    table: Ints
    location: Reals
    scale: Reals


@kernel
def fill(block: Block, state: State) -> int:
    draw_noise(block, state.noise)
    for t in range(block.count):
        transform(state.tables, state.table[system_of(block, t)], block.values, t)
    for t in range(block.count):
        i = system_of(block, t)
        emit(block, t, load(block.values, t) * state.scale[i] + state.location[i])
    return DONE
