"""Normal output whose running sums are drawn coarse to fine.

Node n of level L covers observations 8^(L+1) n to 8^(L+1) (n + 1), in eight equal parts. One tile of standard normals z
gives the sums of those parts. Given their total T, which is a part of the node above, they are

    T/8 + √(8^L) (z - z̄).

Node 0 has nothing above it: its first part is the whole of node 0 below, and the others are √(8^L) z. The parts of
level 0 are the observations. All of it is linear in z, so a common factor in z is a common factor in the output.
"""

import numpy as np

from rands_kernels.base.casts import i64, u64
from rands_kernels.base.jit import DONE, inline, kernel
from rands_kernels.base.simd import LANES, Vector, load, running_sum, store, total, where
from rands_kernels.base.struct import Ints, Matrix, Reals, Struct
from rands_kernels.models.normal import Noise, draw_noise, new_noise
from rands_kernels.streams.block import (
    CAPACITY,
    LEVELS,
    Block,
    draw_normals,
    emit,
    new_block,
    normal_tile,
    place_of,
    system_of,
    tile_of,
)
from rands_kernels.streams.philox import NOISE


class State(Struct):
    noise: Noise
    sd: Reals
    root: Reals  # √(8^L)
    queue: Block  # the nodes to draw, each after the one above it
    entries: Ints  # for each of those: 16 × the request that it answers, plus its level; negative if it answers none

    # Row Lk + i is for level L of system i, in the macro-replication of `queue`:
    held: Ints  # the last node drawn, plus 1
    points: Matrix  # the standard walk at its start, and at the end of each part
    spine: Reals  # the total of node 0
    grown: Ints  # how many of those each system has
    height: int  # the most that any has


def init(sd: Reals, correlation: float) -> State:
    rows, root = LEVELS * len(sd), np.sqrt(8 ** np.arange(LEVELS))
    walks = {"held": rows, "points": (rows, LANES + 1), "spine": rows, "grown": len(sd)}
    return State(noise=new_noise(correlation), sd=sd, root=root, queue=new_block(sd, sd), entries=CAPACITY, **walks)


@inline
def _split(state: State, row: int, level: int, node: int, z: Vector) -> tuple[float, Vector]:
    """The standard walk at the node's start, and its parts."""
    k, parts = len(state.sd), z * state.root[u64(level)]
    if node == 0:
        return 0.0, where(1, state.spine[u64(row - k)], parts) if level else parts
    start, end = state.points[u64(row + k), u64(node & 7)], state.points[u64(row + k), u64((node & 7) + 1)]
    return start, parts + (end - start - total(parts)) * 0.125


@inline
def _draw(block: Block, state: State, n: int) -> None:
    queue, sums, independent = state.queue, block.sums, state.noise.shared == 0.0
    queue.count = n
    if independent:
        draw_normals(queue, NOISE, False)
    else:
        draw_noise(queue, state.noise)
    for q in range(n):
        i, level, t = system_of(queue, q), state.entries[q] & 15, state.entries[q] >> 4
        row, node = level * len(state.sd) + i64(i), tile_of(queue, q) - _first_tile(level)
        start, parts = _split(state, row, level, node, normal_tile(queue, q) if independent else load(queue.values, q))
        if level or sums or node == 0:
            ends = running_sum(parts) + start
            state.points[u64(row), 0] = start
            store(state.points, (row, 1), ends)
            if node == 0:
                state.spine[u64(row)] = state.points[u64(row), LANES]
            if t >= 0 and sums:
                emit(block, u64(t), ends * state.sd[i])
        if t >= 0 and not sums:
            emit(block, u64(t), parts * state.sd[i] + block.means[i])


@inline
def _first_tile(level: int) -> int:
    """Each level has its own range of the stream, beyond what direct sampling can reach."""
    return 2**39 - (2**38 >> level)


@inline
def _enqueue(state: State, n: int, i: int, level: int, node: int, request: int) -> int:
    state.queue.place[u64(n)], state.entries[u64(n)] = place_of(i, _first_tile(level) + node), 16 * request + level
    if level:
        state.held[u64(level * len(state.sd) + i)] = node + 1
    return n + 1


@kernel
def fill(block: Block, state: State) -> int:
    k, queue, level, n = len(state.sd), state.queue, max(block.sums - 1, 0), 0
    if queue.seed != block.seed or queue.macrorep != block.macrorep:
        queue.seed, queue.macrorep = block.seed, block.macrorep
        state.held[: state.height * k] = state.grown[:] = state.height = 0
    for t in range(block.count):
        i, node = i64(system_of(block, t)), tile_of(block, t)
        top, highest = level, node
        while highest and state.held[u64((top + 1) * k + i)] != (highest >> 3) + 1:
            top, highest = top + 1, highest >> 3
        if highest == 0:
            for below in range(state.grown[i], top):
                n = _enqueue(state, n, i, below, 0, -1)
            state.grown[i], state.height = max(state.grown[i], top + 1), max(state.height, top + 1)
        for above in range(top, level, -1):
            n = _enqueue(state, n, i, above, node >> 3 * (above - level), -1)
        n = _enqueue(state, n, i, level, node, t)
        if n > CAPACITY - 2 * LEVELS or t == block.count - 1:
            _draw(block, state, n)
            n = 0
    return DONE
