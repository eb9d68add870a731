"""Resampling, with replacement, from each system's own replications."""

from rands_kernels.base.casts import u32
from rands_kernels.base.jit import DONE, kernel
from rands_kernels.base.simd import LANES, load
from rands_kernels.base.struct import Cube, Ints, Matrix, Struct
from rands_kernels.streams.block import Block, emit, system_of, uniforms
from rands_kernels.streams.philox import NOISE


class State(Struct):
    data: Matrix  # a row for each system
    further: Cube  # the same for each other measure
    count: Ints
    common: int  # all systems then take the same replication


@kernel
def fill(block: Block, state: State) -> int:
    values = block.values
    uniforms(block, values, NOISE, state.common != 0)
    for m in range(len(block.further)):
        for t in range(block.count):
            i = system_of(block, t)
            for lane in range(LANES):
                block.further[m, t, lane] = state.further[m, i, u32(values[t, lane] * state.count[i])]
    for t in range(block.count):
        i = system_of(block, t)
        for lane in range(LANES):
            values[t, lane] = state.data[i, u32(values[t, lane] * state.count[i])]
    for t in range(block.count):
        emit(block, t, load(values, t))
    return DONE
