"""1 where a uniform falls in the system's interval: Bernoulli output, and multinomial when all share the uniform."""

from rands_kernels.base.jit import DONE, kernel
from rands_kernels.base.simd import load, splat, where
from rands_kernels.base.struct import Reals, Struct
from rands_kernels.streams.block import Block, emit, system_of, uniforms
from rands_kernels.streams.philox import NOISE


class State(Struct):
    low: Reals
    high: Reals
    common: int


@kernel
def fill(block: Block, state: State) -> int:
    uniforms(block, block.values, NOISE, state.common != 0)
    for t in range(block.count):
        i, u = system_of(block, t), load(block.values, t)
        emit(block, t, where((u > state.low[i]) & (u <= state.high[i]), splat(1.0), 0.0))
    return DONE
