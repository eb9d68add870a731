"""Another model's noise, with means and variances drawn afresh for each macro-replication."""

import math

from rands_kernels.base.jit import DONE, FAILED, call, device, kernel
from rands_kernels.base.simd import LANES, load
from rands_kernels.base.struct import Reals, Struct
from rands_kernels.models.transformed import Quantiles, transform
from rands_kernels.streams.block import CAPACITY, Block, emit, normals, place_of, system_of
from rands_kernels.streams.philox import INSTANCE


class State(Struct):
    inner: Block
    fill: int
    model: int
    priors: Quantiles
    means_table: int  # -1 if they are fixed
    variances_table: int
    fixed_means: Reals
    lead: float  # the best is moved to be this far ahead, if it is not; negative where smaller is better
    scale: Reals


@device
def _draw(state: State, table: int, channel: int, out: Reals) -> None:
    inner = state.inner
    for first in range(0, len(out), CAPACITY * LANES):
        n = min(CAPACITY * LANES, len(out) - first)
        inner.count = -(-n // LANES)
        for t in range(inner.count):
            inner.place[t] = place_of(0, first // LANES + t)
        normals(inner, inner.values, channel, False)
        for t in range(inner.count):
            transform(state.priors, table, inner.values, t)
        for i in range(n):
            out[first + i] = inner.values[i // LANES, i % LANES]


@device
def _new_instance(block: Block, state: State) -> None:
    k, sign = len(block.means), math.copysign(1.0, state.lead)
    for i in range(k):
        block.means[i] = state.fixed_means[i]
    if state.means_table >= 0:
        _draw(state, state.means_table, INSTANCE, block.means)
    if state.variances_table >= 0:
        _draw(state, state.variances_table, INSTANCE + 1, block.variances)
    best, first, second = 0, -math.inf, -math.inf
    for i in range(k):
        block.variances[i] = max(block.variances[i], 0.0)
        state.scale[i] = math.sqrt(block.variances[i] / state.inner.variances[i])
        value = sign * block.means[i]
        best, first, second = i if value > first else best, max(first, value), max(second, min(first, value))
    block.means[best] = sign * max(first, second + abs(state.lead))


@kernel
def fill(block: Block, state: State) -> int:
    inner = state.inner
    inner.seed, inner.macrorep = block.seed, block.macrorep
    if block.count == 0:
        _new_instance(block, state)
        inner.blended = block.blended
        for m in range(block.blended + 1):
            inner.blend[m] = block.blend[m]
        return DONE
    inner.count = block.count
    for t in range(block.count):
        inner.place[t] = block.place[t]
    if call(state.fill, inner, state.model) == FAILED:
        return FAILED
    for t in range(block.count):
        i = system_of(block, t)
        emit(block, t, (load(inner.values, t) - inner.means[i]) * state.scale[i] + block.means[i])
    return DONE
