"""Top-two sampling. Draw θ_i from N(m_i, v_i), and let I be the largest. With probability β sample I, and otherwise a
challenger: the largest θ of a further draw in which that is not I's (TTTS), or the least max(m_I - m_i, 0)²/(v_I + v_i)
(T3C).

A draw takes k + 1 normals, the last for the coin. They are those of system 0 under another seed, in whole batches.
"""

import math

from rands_kernels.base.casts import u64
from rands_kernels.base.jit import device, inline, kernel
from rands_kernels.base.simd import (
    LANES,
    load,
    maximum,
    store,
)
from rands_kernels.base.struct import Reals, Struct, zeros
from rands_kernels.frames.order import highest
from rands_kernels.frames.stepwise import (
    Steps,
    for_rivals,
    new_steps,
    padded,
    stepwise,
    z_squares,
)
from rands_kernels.run import Run, ticket
from rands_kernels.streams.block import CAPACITY, Block, new_block, normals, place_of
from rands_kernels.streams.philox import NOISE

OTHER_SEED = 0x5851F42D4C957F2D
MOST_REDRAWS = 100
_BATCH = 512  # normals, or one draw's if that is more


class State(Struct):
    steps: Steps
    coin: float  # Φ⁻¹(β)
    redraws: int
    error: Reals  # √v
    theta: Reals
    handicap: Reals  # the priority, so small that it decides only among rivals whose z is 0
    block: Block
    normals: Reals
    tiles: int  # in a batch
    next_tile: int
    at: int


def init(k: int, n0: int, source: int, coin: float, redraws: int) -> State:
    tiles = max(_BATCH, k + LANES) // LANES
    lists = dict.fromkeys(("error", "theta", "handicap"), padded(k)) | {"normals": LANES * (tiles + 2)}
    return State(
        steps=new_steps(k, n0, source),
        coin=coin,
        redraws=redraws,
        block=new_block(zeros(1), zeros(1), False, None),
        tiles=tiles,
        **lists,
    )


@inline
def _choose(run: Run, state: State) -> int:
    first = _draw(run, state)
    if state.normals[u64(state.at - 1)] < state.coin:
        return first
    for _ in range(state.redraws):
        second = _draw(run, state)
        if second != first:
            return second
    return _closest(run, state, first)


@inline
def _draw(run: Run, state: State) -> int:
    if state.at + run.k >= LANES * state.tiles:
        _next_batch(state)
    at = state.at
    state.at = state.at + run.k + 1
    for i in range(0, run.k, LANES):
        store(state.theta, i, load(state.steps.mean, i) + load(state.error, i) * load(state.normals, at + i))
    return highest(run, state.theta)


@inline
def _closest(run: Run, state: State, first: int) -> int:
    steps = state.steps
    mean, noise = steps.mean[u64(first)], steps.noise[u64(first)]
    for i in range(0, run.k, LANES):
        z = z_squares(maximum(mean - load(steps.mean, i), 0.0), load(steps.noise, i) + noise)
        store(state.theta, i, for_rivals(run, first, i, load(state.handicap, i) - z, -math.inf))
    return highest(run, state.theta)


@device
def _next_batch(state: State) -> None:
    block = state.block
    for first in range(0, state.tiles, CAPACITY):
        block.count = min(CAPACITY, state.tiles - first)
        for t in range(block.count):
            block.place[t] = place_of(0, state.next_tile + first + t)
        normals(block, block.values, NOISE, False)
        for t in range(block.count):
            store(state.normals, LANES * (first + t), load(block.values, t))
    state.next_tile = state.next_tile + state.tiles
    state.at = 0


@inline
def _rescore(run: Run, state: State, i: int) -> None:
    state.error[u64(i)] = math.sqrt(state.steps.noise[u64(i)])


@inline
def _rescore_all(run: Run, state: State) -> None:
    if run.last >= 0:
        _rescore(run, state, run.last)
        return
    state.block.seed = run.seed ^ OTHER_SEED
    state.block.macrorep = run.macrorep
    state.next_tile = 0
    state.at = LANES * state.tiles
    for i in range(run.k):
        _rescore(run, state, i)
        state.handicap[i] = ticket(run, i, 0) * 1e-300


_spend = stepwise(_choose, _rescore, _rescore_all)


@kernel
def advance(run: Run, state: State) -> int:
    return _spend(run, state)
