"""Scoring only the rivals that could be the closest to the leader.

A rival's *distance* is its z², plus any handicap. All whose distance is within a *cut* have a seat, and only seats are
scored, as negated distances. Finding them takes no division. A score is the true best of all as long as it is within
the cut; once it is not, the seats are filled again. So a rule decides exactly as if it had scored all.
"""

import math

import numpy as np

from rands_kernels.base.casts import i64, u64
from rands_kernels.base.jit import device, inline
from rands_kernels.base.simd import LANES, bits, first_bit, lane_indices, load, store, where
from rands_kernels.base.struct import Reals, Struct, Systems
from rands_kernels.frames.stepwise import SETTLED, Steps, padded, z_squared, z_squares
from rands_kernels.frames.tournament import Tournament, at_least, build, rebuild, sole_winner, top
from rands_kernels.run import NONE, Run, outranks

MANY = 400
"""With fewer systems it is quicker to score all. Each then has the seat of its own number."""

_FEWEST_SEATS, _MOST_SEATS = 32, 128  # the width is adjusted to keep between them
_ADJUSTMENT = 1.25
_LEAST_WIDTH, _MOST_WIDTH = 1e-6, 1e6
_ROUNDING = 1 + 1e-9


class Near(Struct):
    has_all: int
    delta: float  # added to the leader's mean
    handicaps: Reals  # by system
    has_handicaps: int
    cut: float
    width: float  # how far the cut lies beyond the second least distance, as a share of it
    n: int
    systems: Systems  # by seat, as are the next three
    mean: Reals
    noise: Reals
    handicap: Reals
    seat: int  # that of the rival that was last found closest


def new_near(k: int, steps: Steps, delta: float = 0.0, has_handicaps: bool = False, has_all: bool = False) -> Near:
    handicaps = np.zeros(padded(k))
    has_all |= k < MANY
    by_seat = {"mean": steps.mean, "noise": steps.noise, "handicap": handicaps}
    return Near(
        has_all=has_all,
        delta=delta,
        handicaps=handicaps,
        has_handicaps=has_handicaps,
        cut=math.inf,
        width=0.1,
        n=k,
        systems=np.arange(k),
        **(by_seat if has_all else dict.fromkeys(by_seat, padded(k))),
    )


@inline
def distance(steps: Steps, near: Near, i: int, of_leader: float) -> float:
    """For that v of the leader."""
    gap = steps.mean[u64(steps.leader)] + near.delta - steps.mean[u64(i)]
    return z_squared(gap, steps.noise[u64(i)] + of_leader) + near.handicaps[u64(i)]


@inline
def _new_cut(steps: Steps, near: Near) -> float:
    """From those that have seats, so that at least two will."""
    least = second = math.inf
    for seat in range(min(near.n, _MOST_SEATS)):
        i = i64(near.systems[seat])
        if i != steps.leader:
            own = distance(steps, near, i, steps.noise[u64(steps.leader)])
            second = min(second, max(least, own))
            least = min(least, own)
    cut = second * (1.0 + near.width)
    return cut if cut < SETTLED else math.inf


@device
def _fill_the_seats(run: Run, steps: Steps, near: Near) -> None:
    near.cut = _new_cut(steps, near)
    b = steps.leader
    best = steps.mean[u64(b)] + near.delta
    of_leader = steps.noise[u64(b)]
    cut = near.cut * _ROUNDING
    has_handicaps = near.has_handicaps
    n = 0
    for first in range(0, run.k, LANES):
        gap = best - load(steps.mean, first)
        noise = load(steps.noise, first) + of_leader
        room = (cut - load(near.handicaps, first)) * noise if has_handicaps else cut * noise
        lanes = bits(gap * gap > room) ^ ((1 << LANES) - 1)
        while lanes:
            i = first + first_bit(lanes)
            lanes &= lanes - 1
            if i != b and i < run.k:
                near.systems[u64(n)] = i
                n += 1
    for seat in range(n):
        i = near.systems[seat]
        near.mean[seat] = steps.mean[i]
        near.noise[seat] = steps.noise[i]
        near.handicap[seat] = near.handicaps[i]
    near.n = n
    if n > _MOST_SEATS:
        near.width = max(near.width / _ADJUSTMENT, _LEAST_WIDTH)
    elif n < _FEWEST_SEATS:
        near.width = min(near.width * _ADJUSTMENT, _MOST_WIDTH)


@inline
def reseat(run: Run, steps: Steps, near: Near) -> None:
    """After the leader has changed, or has been sampled."""
    if not near.has_all:
        _fill_the_seats(run, steps, near)


@inline
def is_beyond_the_cut(near: Near, score: float) -> bool:
    return -score > near.cut


@inline
def widen(near: Near) -> None:
    """If filling the seats again was not enough."""
    near.width *= 2.0


@inline
def score_the_seats(steps: Steps, near: Near, scores: Tournament, of_leader: float) -> None:
    best = steps.mean[u64(steps.leader)] + near.delta
    own_seat = steps.leader if near.has_all else NONE
    for first in range(0, near.n, LANES):
        z = z_squares(best - load(near.mean, first), load(near.noise, first) + of_leader)
        seats = lane_indices() + first
        own = 0.0 - (z + load(near.handicap, first))
        store(scores.values, first, where(seats == own_seat, -math.inf, where(seats < near.n, own, -math.inf)))
    if near.has_all:
        rebuild(scores, near.n)
    else:
        build(scores, near.n)


@device
def _break_the_tie(run: Run, near: Near, scores: Tournament) -> int:
    best = NONE
    for p in range(at_least(scores, top(scores))):
        seat = i64(scores.found[p])
        if best == NONE or outranks(run, i64(near.systems[seat]), i64(near.systems[best]), 0):
            best = seat
    return best


@inline
def closest(run: Run, near: Near, scores: Tournament) -> int:
    """The rival with the best score. Its seat is noted."""
    seat = sole_winner(scores)
    near.seat = seat = _break_the_tie(run, near, scores) if seat == NONE else seat
    return seat if near.has_all else i64(near.systems[u64(seat)])
