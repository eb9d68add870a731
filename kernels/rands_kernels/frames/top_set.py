"""The m largest means, as they change one at a time. A member keeps its seat in a tie."""

import math

from rands_kernels.base.casts import i64, u64
from rands_kernels.base.jit import device, inline
from rands_kernels.base.struct import Ints, Reals, Struct
from rands_kernels.frames.tournament import Tournament, build, new_tournament, put, top, winner
from rands_kernels.run import NEVER, NONE, Run


class TopSet(Struct):
    m: int
    is_member: Ints
    members: Tournament  # by their negated means
    outsiders: Tournament


def new_top_set(k: int, m: int) -> TopSet:
    return TopSet(m=m, is_member=k, members=new_tournament(k), outsiders=new_tournament(k))


@device
def _place(best: TopSet, i: int, mean: float, is_member: bool) -> None:
    best.is_member[i] = is_member
    put(best.members, i, -mean if is_member else -math.inf)
    put(best.outsiders, i, -math.inf if is_member else mean)


@device
def seat_all(run: Run, best: TopSet, means: Reals) -> None:
    for i in range(run.k):
        best.is_member[i] = False
        best.members.values[i] = -math.inf
        best.outsiders.values[i] = means[i]
    build(best.members, run.k)
    build(best.outsiders, run.k)
    for _ in range(best.m):
        i = i64(winner(run, best.outsiders))
        _place(best, i, means[i], True)


@inline
def reseat(run: Run, best: TopSet, means: Reals, i: int) -> tuple[int, int]:
    """After i's mean has changed. Returns who has joined and who has left, or NONE twice."""
    if best.is_member[u64(i)]:
        put(best.members, i, -means[u64(i)])
    else:
        put(best.outsiders, i, means[u64(i)])
    if top(best.outsiders) <= -top(best.members):
        return NONE, NONE
    joined = i64(winner(run, best.outsiders))
    left = i64(winner(run, best.members))
    _place(best, joined, means[joined], True)
    _place(best, left, means[left], False)
    return joined, left


@device
def keep_the_members(run: Run, best: TopSet, means: Reals) -> None:
    """As the answer. The first with the largest mean is selected."""
    run.selected = NONE
    for i in range(run.k):
        run.left[i] = NEVER if best.is_member[i] else run.stage
        if best.is_member[i] and (run.selected == NONE or means[i] > means[run.selected]):
            run.selected = i
