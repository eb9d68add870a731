"""Normal output whose running sums are drawn coarse to fine.

Node n of level L covers observations 8^(L+1) n to 8^(L+1) (n + 1), in eight equal parts. One tile of standard normals z
gives the sums of those parts. Given their total T, which is a part of the node above, they are

    T/8 + √(8^L) (z - z̄).

Node 0 has nothing above it: its first part is the whole of node 0 below, and the others are √(8^L) z. The parts of
level 0 are the observations. All of it is linear in z, so a common factor in z is a common factor in the output.
"""

import math

import numpy as np

from rands_kernels.base.casts import i64, u64
from rands_kernels.base.jit import DONE, device, inline, kernel
from rands_kernels.base.simd import LANES, Vector, convert, load_eight, running_sum, store_row, total, where
from rands_kernels.base.struct import Ints, Matrix, Reals, Singles, Struct
from rands_kernels.streams.block import (
    CAPACITY,
    LEVELS,
    Block,
    draw_normals,
    emit,
    new_block,
    place_of,
    single_tile,
    system_of,
    tile_of,
)
from rands_kernels.streams.philox import NOISE

ROOTS = np.sqrt(8 ** np.arange(LEVELS))


class Nodes(Struct):
    """The running sums of z, for a blockful of nodes."""

    block: Block
    correlation: float
    walks: Singles  # eight for each node, after eight that are spare


def new_nodes(correlation: float) -> Nodes:
    return Nodes(block=new_block(np.zeros(1), np.zeros(1)), correlation=correlation, walks=(CAPACITY + 1) * LANES)


@inline
def node_place(i: int, level: int, node: int) -> int:
    """Each level has its own range of the stream, beyond what direct sampling can reach."""
    return place_of(i, 2**39 - (2**38 >> level) + node)


@device
def draw(nodes: Nodes, count: int) -> None:
    """In single precision, like the normals. All that follows is in double, so that parts add up to their totals."""
    block, rho, block.count = nodes.block, nodes.correlation, count
    for common in range(1 + (rho > 0.0)):
        draw_normals(block, NOISE, common == 1)
        if rho == 0.0:
            for t in range(count):
                store_row(nodes.walks, t + 1, running_sum(single_tile(block, t)))
            continue
        for t in range(count):
            walk = running_sum(single_tile(block, t)) * math.sqrt(rho if common else 1.0 - rho)
            store_row(nodes.walks, t + 1, walk + load_eight(nodes.walks, LANES * (t + 1)) if common else walk)


@inline
def node_walk(nodes: Nodes, t: int) -> Vector:
    """z_1, z_1 + z_2, and so on to the sum of all eight."""
    return convert(load_eight(nodes.walks, LANES * (t + 1)), np.float64)


@inline
def walk_at(nodes: Nodes, t: int, j: int) -> float:
    """The sum of the first j, from 1 to 8."""
    return np.float64(nodes.walks[u64(LANES * t + LANES - 1 + j)])


class State(Struct):
    sd: Reals
    nodes: Nodes  # those to draw, each after the one above it
    entries: Ints  # for each of those: 16 × its number, plus its level
    requests: Ints  # and the one that it answers, at level 0

    # Row Lk + i is for level L of system i, in the macro-replication of `nodes`:
    held: Ints  # the last node drawn, plus 1
    parts: Matrix  # its standard parts
    spine: Reals  # the total of node 0
    grown: Ints  # how many of those each system has
    height: int  # the most that any has


def init(sd: Reals, correlation: float) -> State:
    rows = LEVELS * len(sd)
    walks = {"held": rows, "parts": (rows, LANES), "spine": rows, "grown": len(sd)}
    return State(sd=sd, nodes=new_nodes(correlation), entries=CAPACITY, requests=CAPACITY, **walks)


@inline
def _split(block: Block, state: State, n: int) -> None:
    nodes, k = state.nodes, len(state.sd)
    draw(nodes, n)
    for q in range(n):
        i, level, node = system_of(nodes.block, q), state.entries[q] & 15, state.entries[q] >> 4
        row, root, before = level * k + i64(i), ROOTS[u64(level)], load_eight(nodes.walks, LANES * q + LANES - 1)
        parts = (node_walk(nodes, q) - convert(where(1, 0.0, before), np.float64)) * root
        if node:
            parts += (state.parts[u64(row + k), u64(node & 7)] - walk_at(nodes, q, LANES) * root) * 0.125
        else:
            parts = where(1, state.spine[u64(row - k)], parts) if level else parts
            state.spine[u64(row)] = total(parts)
        if level:
            store_row(state.parts, row, parts)
        elif state.requests[q] >= 0:
            emit(block, u64(state.requests[q]), parts * state.sd[i] + block.means[i])


@inline
def _enqueue(state: State, n: int, i: int, level: int, node: int, request: int) -> int:
    state.nodes.block.place[u64(n)] = node_place(i, level, node)
    state.entries[u64(n)], state.requests[u64(n)] = 16 * node + level, request
    if level:
        state.held[u64(level * len(state.sd) + i)] = node + 1
    return n + 1


@kernel
def fill(block: Block, state: State) -> int:
    k, queue, n = len(state.sd), state.nodes.block, 0
    if queue.seed != block.seed or queue.macrorep != block.macrorep:
        queue.seed, queue.macrorep = block.seed, block.macrorep
        state.held[: state.height * k] = state.grown[:] = state.height = 0
    for t in range(block.count):
        i, node = i64(system_of(block, t)), tile_of(block, t)
        top, highest = 0, node
        while highest and state.held[u64((top + 1) * k + i)] != (highest >> 3) + 1:
            top, highest = top + 1, highest >> 3
        if highest == 0:
            for below in range(state.grown[i], top):
                n = _enqueue(state, n, i, below, 0, -1)
            state.grown[i], state.height = max(state.grown[i], top + 1), max(state.height, top + 1)
        for above in range(top, 0, -1):
            n = _enqueue(state, n, i, above, node >> 3 * above, -1)
        n = _enqueue(state, n, i, 0, node, t)
        if n > CAPACITY - 2 * LEVELS or t == block.count - 1:
            _split(block, state, n)
            n = 0
    return DONE
