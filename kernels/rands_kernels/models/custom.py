"""A user's function of one observation, as a model."""

import math
from collections.abc import Callable

from numba import types

from rands_kernels.base.jit import DONE, FAILED, Kernel
from rands_kernels.base.simd import LANES, load, store
from rands_kernels.base.struct import Matrix, Reals, Struct
from rands_kernels.streams.block import Block, emit, system_of, tile_of
from rands_kernels.streams.philox import COMMON
from rands_kernels.streams.scalar import Stream, first_uniforms

RAISED, NOT_FINITE = 1, 2
SIGNATURE = types.float64(Stream.numba_type, types.int64, types.float64[::1])


class State(Struct):
    stream: Stream  # after a failure, its index is the observation's
    params: Matrix
    common: int
    previous: Reals
    ahead: Matrix  # the first two uniforms of each observation of a tile
    system: int
    fault: int


def build(draw: Callable[[Stream, int, Reals], float]) -> Kernel:
    def fill(block: Block, state: State) -> int:
        stream = state.stream
        stream._seed, stream._macrorep = block.seed, block.macrorep
        for t in range(block.count):
            i = state.system = system_of(block, t)
            stream._system = COMMON if state.common else i
            stream.previous = state.previous[i] if tile_of(block, t) else math.nan
            first, second = first_uniforms(stream, tile_of(block, t))
            store(state.ahead, 0, first)
            store(state.ahead, 1, second)
            for lane in range(LANES):
                stream._first, stream._spare = state.ahead[0, lane], state.ahead[1, lane]
                stream.index, stream._draws = tile_of(block, t) * LANES + lane, 0
                try:
                    x = draw(stream, i, state.params[i])
                except Exception:
                    state.fault = RAISED
                    return FAILED
                if not abs(x) <= 1e100:
                    state.fault = NOT_FINITE
                    return FAILED
                block.values[t, lane] = stream.previous = x
            state.previous[i] = stream.previous
            emit(block, t, load(block.values, t))
        return DONE

    return Kernel(fill, cached=False)
