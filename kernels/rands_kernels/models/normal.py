"""Normal output: independent, or with one non-negative correlation."""

import math

from rands_kernels.base.jit import DONE, device, inline, kernel
from rands_kernels.base.simd import LANES, Vector, load, store
from rands_kernels.base.struct import Matrix, Reals, Struct
from rands_kernels.streams.block import (
    CAPACITY,
    MEASURE_STRIDE,
    Block,
    draw_normals,
    emit,
    normal_tile,
    normals,
    system_of,
)
from rands_kernels.streams.philox import NOISE


class Noise(Struct):
    """Standard normals with a common factor, from which most models are made."""

    own: float
    shared: float
    common: Matrix
    earlier: Matrix  # another measure's


def new_noise(correlation: float) -> Noise:
    tiles = CAPACITY, LANES
    return Noise(own=math.sqrt(1 - correlation), shared=math.sqrt(correlation), common=tiles, earlier=tiles)


@device
def _draw(block: Block, noise: Noise, out: Matrix) -> None:
    normals(block, out, NOISE, noise.own == 0.0)
    if noise.own != 0.0 and noise.shared != 0.0:
        normals(block, noise.common, NOISE, True)
        for t in range(block.count):
            store(out, t, load(out, t) * noise.own + load(noise.common, t) * noise.shared)


@device
def draw_noise(block: Block, noise: Noise) -> None:
    _draw(block, noise, block.values)
    seed = block.seed
    own = block.blend[block.blended]
    for m in range(block.blended):
        block.seed = seed - (block.blended - m) * MEASURE_STRIDE
        _draw(block, noise, noise.earlier)
        for t in range(block.count):
            store(block.values, t, load(block.values, t) * own + load(noise.earlier, t) * block.blend[m])
        block.seed = seed
        own = 1.0


class State(Struct):
    noise: Noise
    sd: Reals


@inline
def _scale(block: Block, state: State, t: int, z: Vector) -> None:
    i = system_of(block, t)
    emit(block, t, z * state.sd[i] + block.means[i])


@kernel
def fill(block: Block, state: State) -> int:
    draw_normals(block, NOISE, False)
    for t in range(block.count):
        _scale(block, state, t, normal_tile(block, t))
    return DONE


@kernel
def fill_correlated(block: Block, state: State) -> int:
    """With other systems, or with other measures."""
    draw_noise(block, state.noise)
    for t in range(block.count):
        _scale(block, state, t, load(block.values, t))
    return DONE
