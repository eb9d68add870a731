"""A model's output as a plain array."""

from rands_kernels.base.jit import DONE, FAILED, call, kernel
from rands_kernels.base.simd import LANES, load, store
from rands_kernels.base.struct import Ints, Matrix, Struct
from rands_kernels.streams.block import CAPACITY, Block, place_of


class Request(Struct):
    fill: int
    model: int
    systems: Ints
    measure: int
    out: Matrix  # a row for each of the systems, in whole tiles


@kernel
def sample(block: Block, request: Request) -> int:
    if block.varies:
        block.count = 0
        call(request.fill, block, request.model)
    rows = len(request.systems)
    tiles = rows * (request.out.shape[1] // LANES)
    for first in range(0, tiles, CAPACITY):
        block.count = min(CAPACITY, tiles - first)
        for t in range(block.count):
            block.place[t] = place_of(request.systems[(first + t) % rows], (first + t) // rows)
        if call(request.fill, block, request.model) == FAILED:
            return FAILED
        for t in range(block.count):
            tile = load(block.further, (request.measure - 1, t)) if request.measure else load(block.values, t)
            store(request.out, ((first + t) % rows, (first + t) // rows * LANES), tile)
    return DONE
