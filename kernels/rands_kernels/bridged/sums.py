"""The sum of a system's first n observations, from two nodes of each level and nothing remembered.

Each node adds a broken line to the walk, whatever the others add. Node 0 adds its own parts as they pass. Any other
adds its parts less their mean, which is nothing at either of its ends. So only node 0 and the node that holds n count.
"""

import math

from rands_kernels.base.casts import i64, u64
from rands_kernels.base.jit import device, inline
from rands_kernels.base.simd import LANES
from rands_kernels.base.struct import Struct, Systems
from rands_kernels.driver import Drive
from rands_kernels.models.bridge import ROOTS, Nodes, draw, new_nodes, node_place, walk_at
from rands_kernels.run import Run
from rands_kernels.streams.block import CAPACITY


class Summer(Struct):
    drive: Drive
    nodes: Nodes
    rising: Systems  # scratch: those whose n reaches the level


def new_summer(drive: Drive, correlation: float) -> Summer:
    return Summer(drive=drive, nodes=new_nodes(correlation), rising=CAPACITY)


@device
def deliver_sums(run: Run, summer: Summer, systems: Systems) -> None:
    """Write `sums[i]`, up to `need[i]`, for those systems."""
    for first in range(0, len(systems), CAPACITY):
        count, level = min(CAPACITY, len(systems) - first), 0
        for t in range(count):
            i = summer.rising[t] = systems[u64(first + t)]
            run.sums[i] = 0.0
        while count:
            count, level = _add_level(run, summer, count, level), level + 1
    for i in systems:
        run.sums[i] = _scaled(summer, i, run.need[i], run.sums[i])


@inline
def sum_of_one(run: Run, summer: Summer, i: int) -> float:
    """The same for one system, whose nodes are drawn together since they would not fill a vector level by level."""
    nodes, n = summer.nodes, run.need[i]
    nodes.block.seed, nodes.block.macrorep = run.seed, run.macrorep
    top = 0
    while n > _length(top):
        nodes.block.place[2 * top] = node_place(i, top, 0)
        nodes.block.place[2 * top + 1] = _place_of_the_holder(i, top, n)
        top += 1
    nodes.block.place[2 * top] = node_place(i, top, 0)
    draw(nodes, 2 * top + 1)
    walk = 0.0
    for level in range(top):
        walk += _of_node_0(nodes, 2 * level, level, n)
        walk += _of_the_holder(nodes, 2 * level + 1, level, n)
    return _scaled(summer, i, n, walk + _of_node_0(nodes, 2 * top, top, n))


@inline
def _scaled(summer: Summer, i: int, n: int, walk: float) -> float:
    """The sum of n observations, from that of n standard normals."""
    model, sign = summer.drive.block, -1.0 if summer.drive.minimize else 1.0
    return sign * (model.means[i] * n + math.sqrt(model.variances[i]) * walk)


@inline
def _length(level: int) -> int:
    """Of a node, in observations."""
    return 8 << 3 * level


@inline
def _place_of_the_holder(i: int, level: int, n: int) -> int:
    return node_place(i, level, (n - 1) >> 3 * (level + 1))


@inline
def _between(nodes: Nodes, t: int, level: int, n: int) -> float:
    """The line through a node's running sums, at its observation n > 0."""
    j = (n - 1) >> 3 * level
    start = walk_at(nodes, t, j) * (j > 0)
    return start + (n * (1.0 / (1 << 3 * level)) - j) * (walk_at(nodes, t, j + 1) - start)


@inline
def _of_node_0(nodes: Nodes, t: int, level: int, n: int) -> float:
    below = walk_at(nodes, t, 1) if level else 0.0  # the first part belongs to the level below
    return ROOTS[level] * (_between(nodes, t, level, min(n, _length(level))) - below)


@inline
def _of_the_holder(nodes: Nodes, t: int, level: int, n: int) -> float:
    length = _length(level)
    within = (n - 1 & length - 1) + 1
    return ROOTS[level] * (_between(nodes, t, level, within) - within * (1.0 / length) * walk_at(nodes, t, LANES))


@inline
def _add_level(run: Run, summer: Summer, count: int, level: int) -> int:
    """Returns how many go beyond node 0."""
    nodes, rising, beyond = summer.nodes, summer.rising, 0
    for t in range(count):
        nodes.block.place[t] = node_place(i64(rising[t]), level, 0)
    draw(nodes, count)
    for t in range(count):
        i = rising[u64(beyond)] = rising[t]
        n = run.need[i]
        run.sums[i] += _of_node_0(nodes, t, level, n)
        nodes.block.place[u64(beyond)] = _place_of_the_holder(i64(i), level, n)
        beyond += n > _length(level)
    draw(nodes, beyond)
    for t in range(beyond):
        i = rising[t]
        run.sums[i] += _of_the_holder(nodes, t, level, run.need[i])
    return beyond
