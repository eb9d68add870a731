"""Procedure E with a common variance, where the extremes decide.

Q rises with the highest sum and is convex in the middle one. So i leaves if it does so in the triplet with the two
leaders, or in the triplet with the leader and the next system above i.
"""

import math
from typing import Any

import numpy as np

from rands_kernels.base.casts import u64
from rands_kernels.base.jit import device, inline, kernel
from rands_kernels.base.simd import LANES, bits, load, maximum, minimum, smallest, splat, store, total, where
from rands_kernels.base.struct import Matrix, Struct, Systems
from rands_kernels.frames.race import (
    Race,
    extended,
    in_play,
    new_race,
    next_lanes,
    pause,
    settler,
    start,
    suspect,
    take,
)
from rands_kernels.procedures.ellipse.last_pair import race_last_pair
from rands_kernels.run import NEVER, Run, ahead


class State(Struct):
    race: Race
    reach: float  # Q >= (η/δ_s)² when `spread` >= reach²
    gap: float  # of the last pair
    leaders: Matrix  # the two largest sums in each lane
    stale: int  # lanes in which one of those two has left
    watched: Systems  # all who come within `watch` × reach of the leader's distance in some lane
    n_watched: int
    place: Systems  # of each in that list
    near: Matrix  # their sums, a row for each lane; infinite once they have left


_WATCH = 0.97


def init(k: int, eta: float, variance: float, delta: float) -> State:
    reach = 1.5 * eta * variance / delta
    gap = 2 * eta * variance / delta
    return State(
        race=new_race(k), reach=reach, gap=gap, leaders=(2, LANES), watched=k, place=k, near=(LANES, k + LANES)
    )


@inline
def spread(low: Any, middle: Any, high: Any) -> Any:
    """1.5 σ² Q. It is at most (high - low)², which it equals when the middle is at either end."""
    return (high - low) * (high - low) - (middle - low) * (high - middle)


@inline
def _mark(run: Run, state: State, lanes: int) -> None:
    race, base = state.race, state.race.base
    top, second, bottom, next_lowest = splat(-np.inf), splat(-np.inf), splat(np.inf), splat(np.inf)
    for p in range(run.n_alive):
        s = extended(run, race, run.alive[p], base, lanes)
        top, second = maximum(s, top), maximum(minimum(s, top), second)
        bottom, next_lowest = minimum(s, bottom), minimum(maximum(s, bottom), next_lowest)
    bound = state.reach * state.reach * (1.0 - 1e-12)
    if not bits(maximum(spread(bottom, second, top), spread(bottom, next_lowest, top)) >= bound) & lanes:
        return
    store(state.leaders, 0, top)
    store(state.leaders, 1, second)
    far, n = _WATCH * state.reach, 0
    for p in range(run.n_alive):
        i = run.alive[p]
        state.watched[u64(n)] = i
        n += bits(top - load(race.path, i) >= far) & lanes != 0
    state.stale, state.n_watched = 0, n
    for t in range(LANES):
        store(state.near, (t, n), splat(np.inf))
    for p in range(n):
        i = state.watched[p]
        state.place[i] = p
        for t in range(LANES):
            state.near[t, p] = race.path[i, t]
        s = load(race.path, i)
        widest = maximum(spread(s, second, top), spread(s, maximum(s, next_lowest), top))
        exposed = bits((widest >= bound) & (s <= second)) & lanes
        if exposed:
            suspect(race, i, exposed)


@device
def _leaves_by_full_scan(run: Run, state: State, i: int, t: int) -> bool:
    race, s = state.race, state.race.path[i, t]
    top, second, next_up = -np.inf, -np.inf, np.inf
    for p in range(run.n_alive):
        l = run.alive[p]
        other = race.path[l, t]
        if l != i and in_play(run, race, l, t) and ahead(run, l, other, i, s):
            top, second, next_up = max(top, other), max(second, min(top, other)), min(next_up, other)
    return second > -np.inf and max(spread(s, second, top), spread(s, next_up, top)) >= state.reach * state.reach


@inline
def _leaves(run: Run, state: State, i: int, t: int) -> bool:
    race, bound = state.race, state.reach * state.reach
    s, top, second = race.path[i, t], state.leaders[0, t], state.leaders[1, t]
    if state.stale >> t & 1 or s >= second:
        return _leaves_by_full_scan(run, state, i, t)
    above, level = splat(np.inf), splat(0)
    for p in range(0, state.n_watched, LANES):
        others = load(state.near, (t, p))
        above, level = minimum(where(others > s, others, np.inf), above), where(others == s, level + 1, level)
    next_up = min(smallest(above), second)
    if max(spread(s, second, top), spread(s, next_up, top)) >= bound:
        return True
    if total(level) > 1:  # a tie
        return _leaves_by_full_scan(run, state, i, t)
    # If the nearest watched system is itself that far from the leader, so is anybody nearer: none was missed.
    return top - next_up < _WATCH * state.reach and _leaves_by_full_scan(run, state, i, t)


@inline
def _beaten(run: Run, state: State, i: int, t: int) -> bool:
    if not _leaves(run, state, i, t):
        return False
    for later in range(LANES):
        state.near[later, state.place[i]] = math.inf if later > t else state.near[later, state.place[i]]
    state.stale |= bits(load(state.race.path, i) >= load(state.leaders, 1))
    return True


_settle = settler(_beaten, floor=2)


@kernel
def advance(run: Run, state: State) -> int:
    race = state.race
    if run.phase == 0:
        start(run, race)
    while run.n_alive > 2:
        lanes = next_lanes(run, NEVER)
        if not lanes:
            return pause(run, race, 1)
        take(run, race, lanes)
        _mark(run, state, lanes)
        _settle(run, race, state)
    return race_last_pair(run, race, state.gap)
