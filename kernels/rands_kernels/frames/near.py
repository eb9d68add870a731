"""Scoring only the rivals that could be the closest to the leader, and deciding exactly as if all were scored.

A rival's *distance* is z² = gap²/(v_b + v_i), and its score is minus that. Those within a *cut* are given *seats*, and
only seats are scored and sampled. The others stand still, so wherever the leader moves, their distances have a *floor*.
A seat within the floor is the closest of all; once none is, the seats are given anew.
"""

import math

import numpy as np

from rands_kernels.base.casts import i64, u64
from rands_kernels.base.jit import device, inline
from rands_kernels.base.simd import (
    LANES,
    Vector,
    bits,
    first_bit,
    lane_indices,
    largest,
    load,
    maximum,
    minimum,
    splat,
    store,
    where,
)
from rands_kernels.base.struct import Reals, Struct, Systems
from rands_kernels.frames.stepwise import SETTLED, Steps, for_rivals, padded, z_squared, z_squares
from rands_kernels.frames.tournament import Tournament, at_least, build, put, rebuild, sole_winner, top
from rands_kernels.run import NONE, Run, outranks

MANY = 400
"""With fewer systems it is quicker to score all. Each then has the seat of its own number."""

_ROUNDING = 1 + 1e-9


class Near(Struct):
    has_all: int
    delta: float  # added to the leader's mean
    handicaps: Reals  # added to the distances; only where all have seats
    seats: Systems  # by system, as is the next
    distances: Reals
    of_classes: Reals  # the least distance in each class of systems, by their numbers' last bits

    n: int
    systems: Systems  # by seat, as are the next two
    mean: Reals
    noise: Reals

    cut: float  # or -1, if the seats are void
    best_then: float  # the leader's mean and v, when they were given
    noise_then: float
    highest: float  # the largest mean and the largest v of those without a seat
    noisiest: float
    floor: float


def new_near(k: int, steps: Steps, delta: float = 0.0, has_all: bool = False) -> Near:
    """√k classes or so give a few times as many seats."""
    has_all |= k < MANY
    return Near(
        has_all=has_all,
        delta=delta,
        handicaps=padded(k),
        seats=np.arange(k),
        distances=0 if has_all else padded(k),
        of_classes=1 << math.isqrt(k).bit_length(),
        n=k,
        systems=np.arange(k),
        floor=math.inf,
        mean=steps.mean if has_all else padded(k),
        noise=steps.noise if has_all else padded(k),
    )


@inline
def seat_of(near: Near, i: int) -> int:
    """Or NONE."""
    if near.has_all:
        return i
    seat = i64(near.seats[u64(i)])
    return seat if seat < near.n and i64(near.systems[u64(seat)]) == i else NONE


@inline
def _copy(steps: Steps, near: Near, i: int, seat: int) -> None:
    near.mean[u64(seat)] = steps.mean[u64(i)]
    near.noise[u64(seat)] = steps.noise[u64(i)]


@inline
def note_the_last(run: Run, steps: Steps, near: Near) -> None:
    """After every observation, and after the first stage."""
    if near.has_all:
        return
    seat = NONE if run.last == NONE else seat_of(near, run.last)
    if seat == NONE:
        near.cut = -1.0
    else:
        _copy(steps, near, run.last, seat)


@inline
def _distance_now(near: Near, rise: float, of_leader: float, noise: float) -> float:
    """Of a rival with that v that was just on the cut, after the leader's mean has risen so much."""
    gap = math.sqrt(near.cut * (near.noise_then + noise)) / _ROUNDING + rise
    return gap * gap / (of_leader + noise) / _ROUNDING if gap > 0.0 else -1.0


@device
def _floor(steps: Steps, near: Near) -> float:
    """As a function of v, that distance has at most one turning point. A v below `low` was not on the cut."""
    rise = steps.mean[u64(steps.leader)] + near.delta - near.best_then
    of_leader = steps.noise[u64(steps.leader)]
    more_noise = of_leader - near.noise_then
    if near.highest == -math.inf and near.cut >= 0.0:
        return math.inf
    if rise == 0.0 and more_noise == 0.0:
        return near.cut
    if near.cut <= 0.0:
        return -1.0
    least_gap = near.best_then - near.highest
    low = max(least_gap * least_gap / near.cut - near.noise_then, 0.0)
    high = max(near.noisiest, low)
    floor = min(_distance_now(near, rise, of_leader, low), _distance_now(near, rise, of_leader, high))
    if rise < 0.0 and more_noise < 0.0:
        turn = near.cut * (more_noise / rise) * (more_noise / rise) - near.noise_then
        floor = min(floor, _distance_now(near, rise, of_leader, min(max(turn, low), high)))
    return min(floor, SETTLED / 2)


@inline
def _distances(best: float, of_leader: float, mean: Reals, noise: Reals, first: int) -> Vector:
    return z_squares(best - load(mean, first), load(noise, first) + of_leader)


@inline
def score_the_seats(steps: Steps, near: Near, scores: Tournament, of_leader: float) -> None:
    """For that v of the leader."""
    best = steps.mean[u64(steps.leader)] + near.delta
    own_seat = seat_of(near, steps.leader)
    for first in range(0, near.n, LANES):
        own = 0.0 - (_distances(best, of_leader, near.mean, near.noise, first) + load(near.handicaps, first))
        seats = lane_indices() + first
        store(scores.values, first, where(seats == own_seat, -math.inf, where(seats < near.n, own, -math.inf)))
    if near.has_all:
        rebuild(scores, near.n)
    else:
        build(scores, near.n)
        near.floor = _floor(steps, near)


@inline
def score_of(steps: Steps, near: Near, i: int, noise: float) -> float:
    """Of one rival, for that v_b + v_i."""
    gap = steps.mean[u64(steps.leader)] + near.delta - steps.mean[u64(i)]
    return 0.0 - (z_squared(gap, noise) + near.handicaps[u64(i)])


@inline
def rescore(steps: Steps, near: Near, scores: Tournament, i: int, of_leader: float) -> None:
    """A rival that has a seat."""
    seat = i if near.has_all else i64(near.seats[u64(i)])
    put(scores, seat, score_of(steps, near, i, steps.noise[u64(i)] + of_leader))


@inline
def is_in_doubt(near: Near, scores: Tournament) -> bool:
    """Whether a rival without a seat might score as well as the best."""
    return not near.has_all and 0.0 - top(scores) > near.floor


@inline
def _cut(run: Run, steps: Steps, near: Near, margin: float) -> float:
    """The closest of every class is within it, and so is the least distance times the margin."""
    classes = len(near.of_classes)
    for first in range(0, classes, LANES):
        store(near.of_classes, first, splat(math.inf))
    for first in range(0, run.k, LANES):
        own = _distances(near.best_then, near.noise_then, steps.mean, steps.noise, first)
        own = for_rivals(run, steps.leader, first, own, math.inf)
        store(near.distances, first, own)
        store(near.of_classes, first & (classes - 1), minimum(own, load(near.of_classes, first & (classes - 1))))
    least = math.inf
    most = 0.0
    for distance in near.of_classes:
        least = min(least, distance)
        most = max(most, distance)
    return max(most, least * margin * _ROUNDING)


@device
def give_the_seats(run: Run, steps: Steps, near: Near, margin: float) -> None:
    """To the leader too. They must then be scored."""
    near.best_then = steps.mean[u64(steps.leader)] + near.delta
    near.noise_then = steps.noise[u64(steps.leader)]
    near.cut = _cut(run, steps, near, margin)
    near.distances[u64(steps.leader)] = 0.0
    reach = near.cut * _ROUNDING
    highest = splat(-math.inf)
    noisiest = splat(0.0)
    n = 0
    for first in range(0, run.k, LANES):
        is_near = load(near.distances, first) <= reach
        highest = maximum(where(is_near, -math.inf, load(steps.mean, first)), highest)
        noisiest = maximum(where(is_near, 0.0, load(steps.noise, first)), noisiest)
        lanes = bits(is_near)
        while lanes:
            near.systems[u64(n)] = first + first_bit(lanes)
            n += 1
            lanes &= lanes - 1
    for seat in range(n):
        near.seats[near.systems[seat]] = seat
        _copy(steps, near, i64(near.systems[seat]), seat)
    near.n = n
    near.highest = largest(highest)
    near.noisiest = largest(noisiest)


@device
def _break_the_tie(run: Run, near: Near, scores: Tournament) -> int:
    best = NONE
    for p in range(at_least(scores, top(scores))):
        i = i64(near.systems[scores.found[p]])
        if best == NONE or outranks(run, i, best, 0):
            best = i
    return best


@inline
def closest(run: Run, near: Near, scores: Tournament) -> int:
    """The rival with the best score."""
    seat = sole_winner(scores)
    if seat == NONE:
        return _break_the_tie(run, near, scores)
    return seat if near.has_all else i64(near.systems[u64(seat)])
