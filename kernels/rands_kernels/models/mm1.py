"""Waiting times in an M/M/1 queue by Lindley's recursion, with the first drawn from the stationary distribution."""

import math

from rands_kernels.base.jit import DONE, kernel
from rands_kernels.base.simd import LANES, load, store
from rands_kernels.base.struct import Matrix, Reals, Struct
from rands_kernels.streams.block import Block, emit, exponentials, system_of, tile_of
from rands_kernels.streams.philox import COMMON, NOISE, START, to_uniform, words


class State(Struct):
    arrival: Reals  # rates
    service: Reals
    common: int
    gaps: Matrix
    wait: Reals


@kernel
def fill(block: Block, state: State) -> int:
    values, common = block.values, state.common != 0
    exponentials(block, values, NOISE, common)
    exponentials(block, state.gaps, NOISE + 1, common)
    for t in range(block.count):
        i = system_of(block, t)
        store(values, t, load(values, t) * (1.0 / state.service[i]) - load(state.gaps, t) * (1.0 / state.arrival[i]))
    for t in range(block.count):
        i = system_of(block, t)
        wait = state.wait[i]
        if tile_of(block, t) == 0:  # P(W > w) = ρ exp(-(μ - λ) w)
            high, low, _, _ = words(block.seed, block.macrorep, START, COMMON if common else i, 0)
            load_factor = state.arrival[i] / state.service[i]
            wait = max(0.0, math.log(load_factor / to_uniform(high, low))) / (state.service[i] - state.arrival[i])
        for lane in range(LANES):
            values[t, lane], wait = wait, max(0.0, wait + values[t, lane])
        state.wait[i] = wait
    for t in range(block.count):
        emit(block, t, load(values, t))
    return DONE
