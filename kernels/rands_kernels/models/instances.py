"""Means and variances that are drawn afresh for each macro-replication, with another model's noise or as 0 and 1."""

import math

from rands_kernels.base.jit import DONE, FAILED, call, device, inline, kernel
from rands_kernels.base.simd import LANES, load, splat, where
from rands_kernels.base.struct import Ints, Matrix, Reals, Struct
from rands_kernels.models.transformed import Quantiles, value_at
from rands_kernels.streams.block import CAPACITY, Block, emit, normals, place_of, system_of, uniforms
from rands_kernels.streams.philox import INSTANCE, NOISE


class Prior(Struct):
    """See rands_fast/models/priors.py."""

    is_fixed: int
    location: Reals
    scale: Reals
    table: Ints  # negative for none
    tables: Quantiles
    root: Matrix  # empty if the systems are independent


class State(Struct):
    inner: Block
    fill: int
    model: int
    means: Prior
    variances: Prior
    lead: float  # the best is moved to be this far ahead, if it is not; negative where smaller is better
    scale: Reals
    z: Reals


@inline
def _draw_normals(state: State, channel: int) -> None:
    inner, z = state.inner, state.z
    for first in range(0, len(z), CAPACITY * LANES):
        n = min(CAPACITY * LANES, len(z) - first)
        inner.count = -(-n // LANES)
        for t in range(inner.count):
            inner.place[t] = place_of(0, first // LANES + t)
        normals(inner, inner.values, channel, False)
        for i in range(n):
            z[first + i] = inner.values[i // LANES, i % LANES]


@inline
def _normal_of(prior: Prior, z: Reals, i: int) -> float:
    if len(prior.root) == 0:
        return z[i]
    mixed = 0.0
    for j in range(len(z)):
        mixed += prior.root[i, j] * z[j]
    return mixed


@device
def _draw(state: State, prior: Prior, channel: int, out: Reals) -> None:
    if not prior.is_fixed:
        _draw_normals(state, channel)
    for i in range(len(out)):
        z = _normal_of(prior, state.z, i)
        value = z if prior.table[i] < 0 else value_at(prior.tables, prior.table[i], z)
        out[i] = prior.location[i] + prior.scale[i] * value


@inline
def _give_the_best_its_lead(means: Reals, lead: float) -> int:
    sign = math.copysign(1.0, lead)
    best, first, second = 0, -math.inf, -math.inf
    for i in range(len(means)):
        value = sign * means[i]
        best, first, second = i if value > first else best, max(first, value), max(second, min(first, value))
    means[best] = sign * max(first, second + abs(lead))
    return best


@device
def _new_instance(block: Block, state: State) -> None:
    _draw(state, state.means, INSTANCE, block.means)
    _give_the_best_its_lead(block.means, state.lead)
    if not state.variances.is_fixed:
        _draw(state, state.variances, INSTANCE + 1, block.variances)
    for i in range(len(block.means)):
        block.variances[i] = max(block.variances[i], 0.0)
        state.scale[i] = math.sqrt(block.variances[i] / state.inner.variances[i])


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


@device
def _new_chances(block: Block, state: State) -> None:
    """Where the best cannot move far enough, the others give way."""
    _draw(state, state.means, INSTANCE, block.means)
    best = _give_the_best_its_lead(block.means, state.lead)
    for i in range(len(block.means)):
        lead = 0.0 if i == best else state.lead
        p = block.means[i] = min(max(block.means[i], max(-lead, 0.0)), min(1.0 - lead, 1.0))
        block.variances[i] = p * (1.0 - p)


@kernel
def fill_binary(block: Block, state: State) -> int:
    if block.count == 0:
        state.inner.seed, state.inner.macrorep = block.seed, block.macrorep
        _new_chances(block, state)
        return DONE
    uniforms(block, block.values, NOISE, False)
    for t in range(block.count):
        emit(block, t, where(load(block.values, t) <= block.means[system_of(block, t)], splat(1.0), 0.0))
    return DONE
