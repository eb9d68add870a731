"""Normal output with any covariance: X = μ + L Z, where Z_l is system l's own stream."""

from rands_kernels.base.jit import DONE, device, kernel
from rands_kernels.base.simd import LANES, load, splat, store
from rands_kernels.base.struct import Cube, Ints, Matrix, Struct
from rands_kernels.streams.block import CAPACITY, Block, emit, new_block, normals, place_of, system_of, tile_of
from rands_kernels.streams.philox import NOISE

_SLOTS = 8


class State(Struct):
    factor: Matrix
    length: Ints  # of each row of the factor, without its trailing zeros
    inner: Block
    z: Cube  # all systems' normals for the last few tile numbers
    holds: Ints
    seed: int
    macrorep: int


def init(factor: Matrix) -> State:
    k = len(factor)
    length = k - (factor[:, ::-1] != 0).argmax(axis=1)
    inner = new_block(factor[0], factor[0])
    return State(factor=factor, length=length, inner=inner, z=(_SLOTS, k, LANES), holds=_SLOTS, macrorep=-1)


@device
def _draw(state: State, tile: int, slot: int) -> None:
    inner, k = state.inner, len(state.factor)
    inner.seed, inner.macrorep, state.holds[slot] = state.seed, state.macrorep, tile
    for first in range(0, k, CAPACITY):
        inner.count = min(CAPACITY, k - first)
        for t in range(inner.count):
            inner.place[t] = place_of(first + t, tile)
        normals(inner, inner.values, NOISE, False)
        for t in range(inner.count):
            store(state.z, (slot, first + t), load(inner.values, t))


@kernel
def fill(block: Block, state: State) -> int:
    if block.macrorep != state.macrorep or block.seed != state.seed:
        state.seed, state.macrorep = block.seed, block.macrorep
        state.holds[:] = -1
    for t in range(block.count):
        i, slot = system_of(block, t), tile_of(block, t) & (_SLOTS - 1)
        if state.holds[slot] != tile_of(block, t):
            _draw(state, tile_of(block, t), slot)
        x = splat(0.0)
        for l in range(state.length[i]):
            x += load(state.z, (slot, l)) * state.factor[i, l]
        emit(block, t, x + block.means[i])
    return DONE
