"""The largest of many values that change a few at a time: a tree in which each node is the largest of sixteen below.

A change costs one vector for each level, and 10,000 values have four. Leaves are `values[:n]`; an empty one is -inf.
"""

import numpy as np

from rands_kernels.base.casts import i64, u32, u64
from rands_kernels.base.jit import device, inline
from rands_kernels.base.simd import LANES, bits, first_bit, join, lane_indices, largest, loader, where
from rands_kernels.base.struct import Ints, Reals, Struct, Systems
from rands_kernels.run import NONE, Run, outranks

FAN = 16
_load_group = loader(FAN)


class Tournament(Struct):
    values: Reals  # level after level, each in whole groups
    starts: Ints
    root: int  # the level that is one group
    found: Systems
    scratch: Systems


def new_tournament(k: int) -> Tournament:
    return Tournament(values=k + k // (FAN - 1) + 8 * FAN, starts=8, found=k + 1, scratch=k + 1)


@inline
def _play(tree: Tournament, level: int, group: int) -> None:
    below = _load_group(tree.values, tree.starts[level] + FAN * group)
    tree.values[u64(tree.starts[level + 1] + group)] = largest(below)


@device
def build(tree: Tournament, n: int) -> None:
    """Once the first n leaves are written."""
    level = 0
    while True:
        groups = (n + FAN - 1) // FAN
        tree.starts[level + 1] = tree.starts[level] + FAN * groups
        for at in range(tree.starts[level] + n, tree.starts[level + 1]):
            tree.values[at] = -np.inf
        if groups == 1:
            break
        for group in range(groups):
            _play(tree, level, group)
        level += 1
        n = groups
    tree.root = level


@inline
def rebuild(tree: Tournament, n: int) -> None:
    """`build`, where n has not changed and whole vectors were written with -inf beyond it."""
    if tree.root or tree.starts[1] == 0:
        build(tree, n)


@inline
def top(tree: Tournament) -> float:
    return largest(_load_group(tree.values, tree.starts[tree.root]))


@inline
def put(tree: Tournament, leaf: int, value: float) -> None:
    tree.values[u64(leaf)] = value
    at = i64(leaf)
    for level in range(tree.root):
        at >>= 4
        _play(tree, level, at)


@inline
def repair(tree: Tournament, leaves: Systems, n: int) -> None:
    """After writing those leaves. In rising order, neighbours share the work."""
    for level in range(tree.root):
        groups = 0
        last = -1
        for p in range(n):
            group = tree.scratch[u64(groups)] = i64(leaves[p]) >> 4
            groups = groups + (group != last)
            last = group
        leaves = tree.scratch
        n = groups
        for p in range(n):
            _play(tree, level, i64(leaves[p]))


@device
def at_least(tree: Tournament, least: float) -> int:
    """List such leaves in `found`, in rising order. Returns how many they are."""
    groups, found = (tree.found, tree.scratch) if tree.root & 1 else (tree.scratch, tree.found)
    groups[0] = 0
    n = 1
    for level in range(tree.root, -1, -1):
        count = 0
        for p in range(n):
            first = FAN * i64(groups[p])
            members = bits(_load_group(tree.values, tree.starts[level] + first) >= least)
            while members:
                found[u64(count)] = first + first_bit(members)
                count += 1
                members &= members - 1
        groups, found, n = found, groups, count
    return n


@device
def _break_tie(run: Run, tree: Tournament) -> int:
    best = -1
    for p in range(at_least(tree, top(tree))):
        if best < 0 or outranks(run, i64(tree.found[p]), best, 0):
            best = i64(tree.found[p])
    return best


@inline
def sole_winner(tree: Tournament) -> int:
    """The leaf with the largest value, or NONE in a tie."""
    value = top(tree)
    at = 0
    for level in range(tree.root, -1, -1):
        members = bits(_load_group(tree.values, tree.starts[level] + FAN * at) == value)
        if members & (members - 1):
            return NONE
        at = FAN * at + first_bit(members)
    return at


@inline
def winner(run: Run, tree: Tournament) -> int:
    """Where leaves are systems: that with the largest value, which must be above -inf."""
    leaf = sole_winner(tree)
    return u32(_break_tie(run, tree) if leaf == NONE else leaf)


@inline
def first_winner(tree: Tournament) -> int:
    """The first leaf with the largest value."""
    value = top(tree)
    at = 0
    for level in range(tree.root, -1, -1):
        at = FAN * at + first_bit(bits(_load_group(tree.values, tree.starts[level] + FAN * at) == value))
    return at


@inline
def runner_up(tree: Tournament, leaf: int) -> float:
    """The largest value but for that leaf's."""
    best = -np.inf
    at = i64(leaf)
    for level in range(tree.root + 1):
        group = _load_group(tree.values, tree.starts[level] + (at & -FAN))
        is_own = join(lane_indices(), lane_indices() + LANES) == (at & (FAN - 1))
        best = max(best, largest(where(is_own, -np.inf, group)))
        at >>= 4
    return best
