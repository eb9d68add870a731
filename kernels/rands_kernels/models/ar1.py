"""A stationary AR(1) process: Y_0 = Z_0 and Y_j = φ Y_(j-1) + √(1 - φ²) Z_j, then X = μ + σ Y."""

from rands_kernels.base.jit import DONE, kernel
from rands_kernels.base.simd import LANES, load
from rands_kernels.base.struct import Reals, Struct
from rands_kernels.models.normal import Noise, draw_noise
from rands_kernels.streams.block import Block, emit, system_of, tile_of


class State(Struct):
    noise: Noise
    sd: Reals
    phi: Reals
    innovation: Reals  # √(1 - φ²)
    last: Reals


@kernel
def fill(block: Block, state: State) -> int:
    draw_noise(block, state.noise)
    values = block.values
    for t in range(block.count):
        i = system_of(block, t)
        phi, innovation = state.phi[i], state.innovation[i]
        y = values[t, 0] = values[t, 0] if tile_of(block, t) == 0 else phi * state.last[i] + innovation * values[t, 0]
        for lane in range(1, LANES):
            y = values[t, lane] = phi * y + innovation * values[t, lane]
        state.last[i] = y
    for t in range(block.count):
        i = system_of(block, t)
        emit(block, t, load(values, t) * state.sd[i] + block.means[i])
    return DONE
