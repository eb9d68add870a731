"""Procedure E with a common variance, where the extremes decide.

Q rises with the highest sum and is convex in the middle one. Only a system that is far from the leader, by `reach` or
more, can leave, and it does so with any other far system above it as the middle. That leaves the highest of the far,
whose middle is the next system up or the second leader.
"""

import math
from typing import Any

import numpy as np

from rands_kernels.base.casts import u64
from rands_kernels.base.jit import DONE, device, inline, kernel
from rands_kernels.base.simd import Vector, bits, first_bit, maximum, minimum, store_row, where
from rands_kernels.base.struct import Ints, Matrix, Struct, Systems
from rands_kernels.frames.leap import Stretch, ends, starts
from rands_kernels.frames.race import (
    Race,
    close_pass,
    every_stage,
    extended,
    leave,
    load_stages,
    new_race,
    next_lanes,
    pause,
    racing,
    rewind,
    start,
    take,
)
from rands_kernels.procedures.sequential.ellipse.rule import race_last_pair
from rands_kernels.run import NEVER, STAGES, Run, ahead

_TOP, _SECOND, _FLOOR = range(3)


class State(Struct):
    race: Race
    reach: float  # Q >= (η/δ_s)² when `spread` >= reach²
    gap: float  # of the last pair
    watched: Systems  # those who are far in some lane
    far: Ints  # in which lanes, for each of them
    marks: Matrix  # in each lane: the two largest sums, and the least of those not watched


def init(k: int, eta: float, last_eta: float, variance: float, delta: float) -> State:
    reach = 1.5 * eta * variance / delta
    gap = 2 * last_eta * variance / delta
    return State(race=new_race(k), reach=reach, gap=gap, watched=k, far=k, marks=(3, STAGES))


@inline
def spread(low: Any, middle: Any, high: Any) -> Any:
    """1.5 σ² Q. It is at most (high - low)², which it equals when the middle is at either end."""
    return (high - low) * (high - low) - (middle - low) * (high - middle)


@inline
def _watch(run: Run, state: State, lanes: int) -> tuple[int, Vector, Vector]:
    """Extend the paths and list the watched. Returns how many they are, and the two least sums in each lane."""
    race, base, reach = state.race, state.race.base, state.reach
    top = second = every_stage(-np.inf)
    for p in range(run.n_alive):
        s = extended(run, race, run.alive[p], base, lanes)
        top, second = maximum(s, top), maximum(minimum(s, top), second)
    n, floor = 0, every_stage(np.inf)
    for p in range(run.n_alive):
        i = state.watched[u64(n)] = run.alive[p]
        s = load_stages(race.path, i)
        far = state.far[u64(n)] = bits(top - s >= reach) & lanes
        floor = minimum(s + far * 1e300, floor)  # the watched are lifted out of the way
        n += far != 0
    store_row(state.marks, _TOP, top)
    store_row(state.marks, _SECOND, second)
    store_row(state.marks, _FLOOR, floor)
    bottom, next_up = floor, every_stage(np.inf)
    for p in range(n):
        s = load_stages(race.path, state.watched[p])
        bottom, next_up = minimum(s, bottom), minimum(maximum(s, bottom), next_up)
    return n, bottom, next_up


@device
def _spared(run: Run, state: State, n: int, t: int) -> int:
    """The highest of those who are far in lane t, if it stays; or -1."""
    path, top, second = state.race.path, state.marks[_TOP, t], state.marks[_SECOND, t]
    highest, x, next_up = -1, -math.inf, state.marks[_FLOOR, t]
    for p in range(n):
        i, far = state.watched[p], state.far[p] >> t & 1
        s = path[i, t]
        next_up = min(next_up, math.inf if far else s)
        if s >= (x if far else math.inf) and (highest < 0 or ahead(run, i, s, highest, x)):
            highest, x = i, s
    leaves = x < second and max(spread(x, next_up, top), spread(x, second, top)) >= state.reach * state.reach
    return -1 if leaves else highest


@inline
def _screen(run: Run, state: State, lanes: int) -> None:
    """If anybody leaves at a stage, the lowest does. So go from one such stage to the next."""
    race, reach = state.race, state.reach
    n, bottom, next_up = _watch(run, state, lanes)
    top, second = load_stages(state.marks, _TOP), load_stages(state.marks, _SECOND)
    while n and run.n_alive - race.gone > 2:
        widest = maximum(spread(bottom, second, top), spread(bottom, next_up, top))
        exits = bits((widest >= reach * reach) & (top - bottom >= reach)) & lanes
        if not exits:
            break
        t = first_bit(exits)
        spared = _spared(run, state, n, u64(t)) if bits(top - next_up >= reach) >> t & 1 else -1
        lanes &= -2 << t
        bottom, next_up, kept, led = load_stages(state.marks, _FLOOR), every_stage(np.inf), 0, 0
        for p in range(n):
            i, far = state.watched[p], state.far[p]
            s = load_stages(race.path, i)
            if far >> t & 1 and i != spared:
                leave(run, race, i, race.base + t + 1)
                led |= bits(s >= second)
            else:
                state.watched[u64(kept)], state.far[u64(kept)], kept = i, far, kept + 1
                bottom, next_up = minimum(s, bottom), minimum(maximum(s, bottom), next_up)
        n = kept
        if led & lanes:  # a later lane has lost one of its two leaders
            close_pass(run, race, 2)
            rewind(run, race.base + t + 1)
            return
    close_pass(run, race, 2)


@kernel
def advance(run: Run, state: State) -> int:
    race = state.race
    if run.phase == 0:
        start(run, race)
    while racing(run) > 2:
        lanes = next_lanes(run, NEVER)
        if not lanes:
            return pause(run, race, 1)
        take(run, race, lanes)
        _screen(run, state, lanes)
    return race_last_pair(run, race, state.gap)


@kernel
def mark(stretch: Stretch, state: State) -> int:
    """Those who may be in a triplet that reaches the ellipse. That covers the last pair, whose `gap` is wider.

    √spread is a norm in the plane of a triplet's differences. In any direction it has ¾ of a difference's variance,
    which makes up for triplets being more than pairs.
    """
    top = second = every_stage(-np.inf)
    bottom = next_up = every_stage(np.inf)
    for row in range(stretch.first, stretch.stop):
        s = load_stages(stretch.points, row)
        top, second = maximum(s, top), maximum(minimum(s, top), second)
        bottom, next_up = minimum(s, bottom), minimum(maximum(s, bottom), next_up)
    reach = state.gap if stretch.stop - stretch.first == 2 else state.reach
    limit = max(reach - 2.0 * stretch.root * stretch.widest, 0.0) ** 2
    # `spread` is ¾ of the squared range, plus the middle one's squared distance from the range's middle.
    middle = (top + bottom) * 0.5
    far = limit - 0.75 * (top - bottom) * (top - bottom)
    far = where(maximum(spread(bottom, next_up, top), spread(bottom, second, top)) >= limit, far, np.inf)
    for row in range(stretch.first, stretch.stop):
        distance = load_stages(stretch.points, row) - middle
        slack = far - distance * distance
        stretch.busy[0, u64(row)] = bits(minimum(starts(slack, slack), ends(slack, slack)) <= 0.0)
    return DONE
