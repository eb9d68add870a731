"""A kernel that calls a model again and again."""

from rands_kernels.base.jit import DONE, Kernel, call
from rands_kernels.base.struct import Struct
from rands_kernels.streams.block import Block


class Repeat(Struct):
    fill: int
    model: int
    times: int


def _repeat(block: Block, state: Repeat) -> int:
    for macrorep in range(state.times):
        block.macrorep = macrorep
        call(state.fill, block, state.model)
    return DONE


repeat = Kernel(_repeat)
