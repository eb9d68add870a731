"""Three stations in series, with blocking. Each lane is one replication.

With D_s(n) the time at which job n leaves station s, and X_s(n) its service time there:

    D_1(n) = max(D_1(n - 1) + X_1(n), D_2(n - b_2))
    D_2(n) = max(max(D_1(n), D_2(n - 1)) + X_2(n), D_3(n - b_3))
    D_3(n) = max(D_2(n), D_3(n - 1)) + X_3(n)
"""

from rands_kernels.base.jit import DONE, inline, kernel
from rands_kernels.base.simd import LANES, Vector, load, maximum, splat, store, where
from rands_kernels.base.struct import IntMatrix, Ints, Matrix, Singles, Struct
from rands_kernels.streams.block import Block, emit, exponentials, place_of, system_of, tile_of, uniforms
from rands_kernels.streams.philox import NOISE

TIMED = 50
RING = 128
"""Jobs whose times are kept. No buffer is as large."""
_STRIDE = 8192  # draws set aside for each replication
_JOBS = 40  # drawn at a time


class State(Struct):
    designs: IntMatrix
    warm_up: int  # 0 to start in the state that a departure leaves in the long run
    common: int
    reciprocal: int  # whether to give TIMED/T, and not T/TIMED
    inner: Block
    second: Matrix  # D_2 and D_3 of the last jobs
    third: Matrix
    cdf: Singles  # of that state, design after design: see `flow_chain`
    first_state: Ints
    served: Matrix  # how many jobs each lane starts with beyond station 1, and beyond station 2


@inline
def _draw_start(block: Block, state: State, t: int, i: int) -> None:
    width = state.designs[i, 4] + 2
    for lane in range(LANES):
        at, n = state.first_state[i], state.first_state[i + 1] - state.first_state[i]
        while n > 1:
            at += (n >> 1) * (state.cdf[at + (n >> 1) - 1] < block.values[t, lane])
            n -= n >> 1
        x, y = divmod(at - state.first_state[i], width)
        state.served[0, lane], state.served[1, lane] = x + y, y


@inline
def _time(block: Block, state: State, t: int, i: int) -> Vector:
    inner, second, third, jobs = state.inner, state.second, state.third, state.warm_up + TIMED
    mean_1, mean_2, mean_3 = 1.0 / state.designs[i, 0], 1.0 / state.designs[i, 1], 1.0 / state.designs[i, 2]
    b_2, b_3, past_1, past_2 = state.designs[i, 3], state.designs[i, 4], load(state.served, 0), load(state.served, 1)
    d_1 = d_2 = d_3 = began = splat(0.0)
    for n in range(1, max(b_2, b_3) + 1):
        store(second, RING - n, d_1)
        store(third, RING - n, d_1)
    for first in range(0, jobs, _JOBS):
        inner.count = 3 * min(_JOBS, jobs - first)
        for u in range(inner.count):
            inner.place[u] = place_of(i, tile_of(block, t) * _STRIDE + 3 * first + u)
        exponentials(inner, inner.values, NOISE, state.common != 0)
        for n in range(first, min(first + _JOBS, jobs)):
            u = 3 * (n - first)
            x_1, x_2 = load(inner.values, u) * mean_1, load(inner.values, u + 1) * mean_2
            if not state.warm_up:
                x_1, x_2 = where(past_1 > n, 0.0, x_1), where(past_2 > n, 0.0, x_2)
            d_1 = maximum(d_1 + x_1, load(second, (n - b_2) & (RING - 1)))
            d_2 = maximum(maximum(d_1, d_2) + x_2, load(third, (n - b_3) & (RING - 1)))
            d_3 = maximum(d_2, d_3) + load(inner.values, u + 2) * mean_3
            store(second, n & (RING - 1), d_2)
            store(third, n & (RING - 1), d_3)
        if first + _JOBS == state.warm_up:  # which is a multiple of _JOBS
            began = d_3
    return d_3 - began


@kernel
def fill(block: Block, state: State) -> int:
    state.inner.seed, state.inner.macrorep = block.seed, block.macrorep
    uniforms(block, block.values, NOISE + 1, state.common != 0)
    for t in range(block.count):
        i = system_of(block, t)
        if not state.warm_up:
            _draw_start(block, state, t, i)
        time = _time(block, state, t, i) / TIMED
        emit(block, t, 1.0 / time if state.reciprocal else time)
    return DONE
