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
    model, sign = summer.drive.block, -1.0 if summer.drive.minimize else 1.0
    for first in range(0, len(systems), CAPACITY):
        count, level = min(CAPACITY, len(systems) - first), 0
        for t in range(count):
            i = summer.rising[t] = systems[u64(first + t)]
            run.sums[i] = 0.0
        while count:
            count, level = _add_level(run, summer, count, level), level + 1
    for i in systems:
        run.sums[i] = sign * (model.means[i] * run.need[i] + math.sqrt(model.variances[i]) * run.sums[i])


@inline
def _between(nodes: Nodes, t: int, level: int, n: int) -> float:
    """The line through a node's running sums, at its observation n > 0."""
    j = (n - 1) >> 3 * level
    start = walk_at(nodes, t, j) * (j > 0)
    return start + (n * (1.0 / (1 << 3 * level)) - j) * (walk_at(nodes, t, j + 1) - start)


@inline
def _add_level(run: Run, summer: Summer, count: int, level: int) -> int:
    """Returns how many go beyond node 0."""
    nodes, rising, length, beyond = summer.nodes, summer.rising, 8 << 3 * level, 0
    for t in range(count):
        nodes.block.place[t] = node_place(i64(rising[t]), level, 0)
    draw(nodes, count)
    for t in range(count):
        i = rising[u64(beyond)] = rising[t]
        n, below = run.need[i], walk_at(nodes, t, 1) if level else 0.0  # the first part belongs to the level below
        run.sums[i] += ROOTS[level] * (_between(nodes, t, level, min(n, length)) - below)
        nodes.block.place[u64(beyond)] = node_place(i64(i), level, (n - 1) >> 3 * (level + 1))
        beyond += n > length
    draw(nodes, beyond)
    for t in range(beyond):
        i = rising[t]
        n = (run.need[i] - 1 & length - 1) + 1
        run.sums[i] += ROOTS[level] * (_between(nodes, t, level, n) - n * (1.0 / length) * walk_at(nodes, t, LANES))
    return beyond
