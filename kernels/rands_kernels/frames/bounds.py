"""Sampling by bounds: each mean lies between a lower bound L_i and an upper bound U_i.

The *leader* is the answer so far, and the *rivals* are all others that are not struck. The leader has earned
δ = max U_i - L_l. A round samples a *candidate*, to raise its L, or the rivals whose U stand in the way. How the bounds
are made is left to the procedure. Under constraints their rows are those of the window.
"""

import math
from collections.abc import Callable
from typing import Any

from rands_kernels.base.casts import i64
from rands_kernels.base.jit import inline
from rands_kernels.base.struct import Ints, Reals, Struct, Systems
from rands_kernels.frames.tournament import Tournament, new_tournament, put, top, winner
from rands_kernels.run import NONE, Run, ahead

CLEARED, STRUCK = 1, 2
"""A system is cleared once every slack's L is at least -ε, and struck once some slack's U is at most ε."""


class Bounds(Struct):
    delta: float
    batch: int

    lower: Reals
    upper: Reals
    mean: Reals
    status: Ints
    leader: int
    rivals: Tournament  # by U
    candidates: Tournament
    effort: Reals  # n/width: about what it costs to lower U by one unit
    all_effort: float
    chosen: Systems  # for this round
    n_chosen: int


def bounds_fields(k: int, rows: int) -> dict[str, Any]:
    lists = dict.fromkeys(("lower", "upper", "mean"), rows) | dict.fromkeys(("status", "effort", "chosen"), k)
    return lists | {"rivals": new_tournament(k), "candidates": new_tournament(k)}


@inline
def status_of(run: Run, bounds: Bounds, i: int) -> int:
    is_cleared = True
    is_struck = False
    for c in range(len(run.tolerances)):
        row = i + (c + 1) * run.k
        is_cleared &= bounds.lower[row] >= -run.tolerances[c]
        is_struck |= bounds.upper[row] <= run.tolerances[c]
    return CLEARED * is_cleared + STRUCK * is_struck


@inline
def note_effort(bounds: Bounds, i: int, effort: float) -> None:
    bounds.all_effort += effort - bounds.effort[i]
    bounds.effort[i] = effort


@inline
def as_rival(bounds: Bounds, i: int) -> float:
    return -math.inf if i == bounds.leader or bounds.status[i] & STRUCK else bounds.upper[i]


@inline
def earned(bounds: Bounds) -> float:
    """With no leader, it is 0 once all are struck."""
    if bounds.leader == NONE:
        return math.inf if top(bounds.rivals) > -math.inf else 0.0
    return top(bounds.rivals) - bounds.lower[bounds.leader]


@inline
def has_the_largest_lower(run: Run, bounds: Bounds, i: int) -> bool:
    """Whether it is cleared, and should replace a leader that was chosen so."""
    l = bounds.leader
    if i == l or not bounds.status[i] & CLEARED:
        return False
    return l == NONE or ahead(run, i, bounds.lower[i], l, bounds.lower[l])


@inline
def seat(run: Run, bounds: Bounds, i: int) -> None:
    """After its bounds have tightened. The leader has the largest L."""
    l = bounds.leader
    if has_the_largest_lower(run, bounds, i):
        bounds.leader = i
        if l != NONE:
            put(bounds.rivals, l, as_rival(bounds, l))
    put(bounds.rivals, i, as_rival(bounds, i))


def chooser(step: Callable[[Run, int], int]) -> Any:
    """`step` gives a system's observations between two looks."""

    @inline
    def choose(run: Run, bounds: Bounds, candidate: int) -> int:
        """The candidate, if there is one, and then rivals until the batch is full. Returns their steps' sum.

        Those that are chosen may be out of `rivals` until they are put back.
        """
        steps = bounds.n_chosen = 0
        while steps < bounds.batch and (candidate != NONE or earned(bounds) > bounds.delta):
            i = candidate if candidate != NONE else i64(winner(run, bounds.rivals))
            candidate = NONE
            bounds.chosen[bounds.n_chosen] = i
            bounds.n_chosen += 1
            steps += step(run, i)
            if steps < bounds.batch:
                put(bounds.rivals, i, -math.inf)
        return steps

    return choose
