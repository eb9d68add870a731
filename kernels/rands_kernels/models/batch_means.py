"""Means of consecutive batches of another model's output."""

from rands_kernels.base.jit import DONE, FAILED, call, kernel
from rands_kernels.base.simd import LANES, load, splat, total, where
from rands_kernels.base.struct import Struct
from rands_kernels.streams.block import CAPACITY, Block, emit, place_of, system_of, tile_of


class State(Struct):
    inner: Block
    fill: int
    model: int
    size: int


@kernel
def fill(block: Block, state: State) -> int:
    inner, size = state.inner, state.size
    inner.seed, inner.macrorep, inner.count = block.seed, block.macrorep, 0
    if block.count == 0:
        call(state.fill, inner, state.model)
        for i in range(len(block.means)):
            block.means[i], block.variances[i] = inner.means[i], inner.variances[i] / size
    # Tile n is made of the inner tiles n × size to (n + 1) × size - 1. Two cursors, asking and adding, walk them all.
    asking = asked = adding = batch = filled = 0
    sums = splat(0.0)
    while adding < block.count:
        inner.count = min(CAPACITY, (block.count - asking) * size - asked)
        for u in range(inner.count):
            inner.place[u] = place_of(system_of(block, asking), tile_of(block, asking) * size + asked)
            asking, asked = (asking + 1, 0) if asked + 1 == size else (asking, asked + 1)
        if call(state.fill, inner, state.model) == FAILED:
            return FAILED
        for u in range(inner.count):
            lane = 0
            while lane < LANES:
                width = min(LANES - lane, size - filled)
                sums += where(((1 << width) - 1) << lane, load(inner.values, u), 0.0)
                lane, filled = lane + width, filled + width
                if filled == size:
                    block.values[adding, batch] = total(sums) / size
                    sums, filled = splat(0.0), 0
                    adding, batch = (adding + 1, 0) if batch + 1 == LANES else (adding, batch + 1)
    for t in range(block.count):
        emit(block, t, load(block.values, t))
    return DONE
