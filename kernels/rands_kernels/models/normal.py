"""Normal output: independent, or with one non-negative correlation."""

import math

import numpy as np

from rands_kernels.base.jit import DONE, device, inline, kernel
from rands_kernels.base.simd import LANES, load, store, to_real
from rands_kernels.base.struct import Matrix, Reals, Struct
from rands_kernels.streams.block import CAPACITY, Block, box_muller, emit, normals, system_of, tile_words
from rands_kernels.streams.philox import NOISE


class Noise(Struct):
    """Standard normals with a common factor, from which most models are made."""

    own: float
    shared: float
    common: Matrix


def new_noise(correlation: float) -> Noise:
    return Noise(own=math.sqrt(1 - correlation), shared=math.sqrt(correlation), common=(CAPACITY, LANES))


@device
def draw_noise(block: Block, noise: Noise) -> None:
    normals(block, block.values, NOISE, noise.own == 0.0)
    if noise.own != 0.0 and noise.shared != 0.0:
        normals(block, noise.common, NOISE, True)
        for t in range(block.count):
            store(block.values, t, load(block.values, t) * noise.own + load(noise.common, t) * noise.shared)


class State(Struct):
    noise: Noise
    sd: Reals


@inline
def _scale(block: Block, state: State, t: int) -> None:
    i = system_of(block, t)
    emit(block, t, load(block.values, t) * state.sd[i] + block.means[i])


@kernel
def fill(block: Block, state: State) -> int:
    count, scaled = block.count, 0
    if state.noise.shared == 0.0:
        # The generator's steps are long chains. Overlapping one round with the next keeps the CPU busy.
        radial, angular = tile_words(block, 0, NOISE, False)
        for t in range(8, count, 8):
            z = box_muller(radial, angular)
            radial, angular = tile_words(block, t, NOISE, False)
            store(block.values, t - 8, to_real(z, np.float64))
            for u in range(8):
                _scale(block, state, t - 8 + u)
            scaled = t
        store(block.values, scaled, to_real(box_muller(radial, angular), np.float64))
    else:
        draw_noise(block, state.noise)
    for t in range(scaled, count):
        _scale(block, state, t)
    return DONE
