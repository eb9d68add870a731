"""The search for eliminating triplets with any variances, by branch and bound over groups of similar variance.

Over a pass, each system's sum lies in an interval, and each group's sums in the union of its members'. Q rises as the
lowest sum falls, as the highest rises and as any variance falls, and it is convex in the middle sum. So the ends of the
intervals, with each group's least variance, bound Q for all triplets from three groups. The search narrows from groups
to systems, most extreme first, and only triplets that pass every bound are tested exactly.
"""

from typing import Any

import numpy as np

from rands_kernels.base.casts import u32
from rands_kernels.base.jit import device, inline
from rands_kernels.base.simd import (
    LANES,
    Vector,
    bits,
    convert,
    first_bit,
    load,
    load_eight,
    maximum,
    minimum,
    smallest,
    splat,
    store,
    where,
)
from rands_kernels.base.struct import Reals
from rands_kernels.frames.race import (
    in_play,
    settler,
    suspect,
)
from rands_kernels.procedures.sequential.ellipse import groups as sieve
from rands_kernels.procedures.sequential.ellipse.radius import EXACT, LOWER, MAX, MIDDLE, UPPER, radius
from rands_kernels.procedures.sequential.ellipse.rule import lowest_and_numerator
from rands_kernels.procedures.sequential.ellipse.seating import State
from rands_kernels.run import Run


@inline
def _could_eliminate(lowest: Any, highest: Any, low: Vector, high: Vector, variance: Vector, least: Any) -> int:
    """Which of eight middle intervals might make Q >= least, between a lowest and a highest (position, variance)."""
    (bottom, v_low), (top, v_high) = lowest, highest
    # Q is that of the outer two, plus the middle's squared distance from their weighted mean over its variance.
    d, inverse = top - bottom, 1.0 / (v_low + v_high + 1e-150)
    centre = bottom + d * v_low * inverse
    low, high = maximum(low, bottom), minimum(high, top)
    distance = maximum(centre - low, high - centre)
    needed = (least - d * d * inverse) * (variance + v_low * v_high * inverse)
    return bits((low <= high) & (distance * distance >= needed))


@inline
def _least_radius(state: State, factors: Any, v_low: float, v_high: float, variance: Vector) -> Vector:
    """A closer bound on (η/δ_s)² than the groups' own, from these variances and bounds on (η/δ)² for each turn."""
    a = factors[0] * (v_low + variance * v_high / (variance + (v_high + 1e-150)) + 1e-150)
    b = factors[1] * (v_high + variance * v_low / (variance + (v_low + 1e-150)) + 1e-150)
    c = factors[2] * (variance + (v_low * v_high / (v_low + v_high + 1e-150) + 1e-150))
    if state.radii.rule == MAX:
        return maximum(maximum(a, b), c)
    return (
        maximum(minimum(a, b), minimum(maximum(a, b), c)) if state.radii.rule == MIDDLE else minimum(minimum(a, b), c)
    )


@inline
def _from_first_threat(state: State, g: int, bottom: float, highs: int) -> int:
    """Strike groups off the front of `highs` until one's top might eliminate a member of group g at `bottom`."""
    highs &= sieve.within_reach(state.groups, g, bottom)
    while highs and not sieve.middles(state.groups, g, u32(first_bit(highs)), bottom):
        highs &= highs - 1
    return highs


@device
def _closer_middles(state: State, g: int, h: int, lowest: Any, top: float) -> int:
    """With the lowest's own variance. The highest's is its group's least, so the answer holds for all below `top`."""
    groups, found = state.groups, 0
    pair, highest, size = g * groups.count + h, (top, state.floor[h]), 1.0 / groups.unit
    state.allowance -= 1
    for m in range(0, groups.count, LANES):
        factors = load(state.turns, (0, pair, m)), load(state.turns, (1, pair, m)), load(state.turns, (2, pair, m))
        variance = load(state.floor, m)
        least = _least_radius(state, factors, lowest[1], highest[1], variance)
        low = convert(load_eight(groups.bottoms, m), np.float64) * size
        high = convert(load_eight(groups.tops, m), np.float64) * size
        found |= _could_eliminate(lowest, highest, low, high, variance, least) << m
    return found


@inline
def _line_up(state: State, queue: int, g: int, values: Reals, sign: float) -> None:
    for seat in range(state.first_seat[g], state.first_seat[g + 1], LANES):
        store(state.queues, (queue, seat), load(values, seat) * sign)


@device
def _take_least(state: State, queue: int, g: int) -> int:
    """Remove and return the seat with the least value in group g's queue, or -1."""
    first, stop = state.first_seat[g], state.first_seat[g + 1]
    values = splat(np.inf)
    for seat in range(first, stop, LANES):
        values = minimum(load(state.queues, (queue, seat)), values)
    least = smallest(values)
    state.allowance -= 1
    if least < np.inf:
        for seat in range(first, stop, LANES):
            values = load(state.queues, (queue, seat))
            here = bits(values == least)
            if here:
                store(state.queues, (queue, seat), where(here & -here, np.inf, values))
                return seat + first_bit(here)
    return -1


@device
def _eliminating_lanes(run: Run, state: State, i: int, j: int, l: int, lanes: int) -> int:
    """Equation 1: those of the lanes in which i is the lowest of the three and Q >= (η/δ_s)²."""
    state.allowance -= 1
    v, (lowest, numerator) = run.variances, lowest_and_numerator(run, state.race, i, j, l)
    q = numerator * (1.0 / (v[i] * v[j] + v[i] * v[l] + v[j] * v[l]))
    lanes &= lowest
    for accuracy in (LOWER, UPPER, EXACT):
        if not lanes:
            break
        outside = bits(q >= radius(run, state.radii, i, j, l, accuracy)[0]) & lanes
        if accuracy != UPPER:
            lanes = outside
        elif outside & lanes & -lanes:
            return outside
    return lanes


@inline
def _try(run: Run, state: State, i: int, j: int, l: int, lanes: int) -> int:
    """Test one triplet. Returns the lanes before the earliest in which it eliminates i."""
    hits = _eliminating_lanes(run, state, i, j, l, lanes)
    if hits:
        state.witness[i, 0], state.witness[i, 1], state.witness[i, 2] = first_bit(hits), j, l
        state.recent[0], state.recent[1] = j, l
    return lanes & ((hits & -hits) - 1)


@inline
def _try_middles(run: Run, state: State, i: int, l: int, middles: int, lanes: int) -> int:
    """Test i against l and the members of the middle groups. Returns the lanes before the earliest elimination."""
    pair, t = state.radii.group[i] * state.groups.count + state.radii.group[l], first_bit(lanes)
    lowest, highest = (state.low[state.seat[i]], run.variances[i]), (state.high[state.seat[l]], run.variances[l])
    while middles:
        m = first_bit(middles)
        middles &= middles - 1
        for seat in range(state.first_seat[m], state.first_seat[m + 1], LANES):
            low, high, variance = load(state.low, seat), load(state.high, seat), load(state.variance, seat)
            near = bits(low <= high)
            if near & (near - 1):  # for one system, the exact test costs no more than a bound
                factors = state.turns[0, pair, m], state.turns[1, pair, m], state.turns[2, pair, m]
                least = _least_radius(state, factors, lowest[1], highest[1], variance)
                near = _could_eliminate(lowest, highest, low, high, variance, least)
            while near:
                j = state.sitter[seat + first_bit(near)]
                near &= near - 1
                if j != i and j != l and in_play(run, state.race, j, t):
                    lanes = _try(run, state, i, j, l, lanes)
                    if not lanes:
                        return 0
    return lanes


@device
def _search(run: Run, state: State, i: int, highs: int, lanes: int) -> bool:
    """Whether some triplet eliminates i in one of the lanes. Leaves the earliest in `witness`."""
    g, lowest = state.radii.group[i], (state.low[state.seat[i]], run.variances[i])
    earlier, bottom = lanes, sieve.below(state.groups, lowest[0])
    j, l, t = state.recent[0], state.recent[1], first_bit(lanes)
    if i != j and i != l and j != l and in_play(run, state.race, j, t) and in_play(run, state.race, l, t):
        earlier = _try(run, state, i, j, l, lanes)  # where systems lie far apart, one pair eliminates many
    while highs and earlier and state.allowance > 0:
        h = u32(first_bit(highs))
        highs &= highs - 1
        middles = sieve.middles(state.groups, g, h, bottom)
        if middles:
            _line_up(state, 1, h, state.high, -1.0)
        while middles and earlier:
            seat = _take_least(state, 1, h)
            if seat < 0:
                break
            if not state.uniform or state.first_seat[h] != seat:
                middles &= _closer_middles(state, g, h, lowest, state.high[seat])
            l = state.sitter[seat]
            if middles and l != i and in_play(run, state.race, l, first_bit(lanes)):
                earlier = _try_middles(run, state, i, l, middles, earlier)
    return earlier != lanes


@inline
def mark(run: Run, state: State, lanes: int) -> None:
    occupied = state.groups.occupied
    while occupied:
        g, occupied = u32(first_bit(occupied)), occupied & (occupied - 1)
        highs = _from_first_threat(state, g, state.groups.bottoms[g], -1)
        if highs:
            _line_up(state, 0, g, state.low, 1.0)
        while highs and state.allowance > 0:
            seat = _take_least(state, 0, g)
            if seat < 0:
                break
            # What clears this member clears the rest, who are higher still.
            highs = _from_first_threat(state, g, sieve.below(state.groups, state.low[seat]), highs)
            i = state.sitter[seat]
            if highs and _search(run, state, i, highs, lanes):
                suspect(state.race, i, lanes & -(1 << state.witness[i, 0]))  # later lanes too: a witness may leave


@inline
def _beaten(run: Run, state: State, i: int, t: int) -> bool:
    race, witness = state.race, state.witness
    if witness[i, 0] == t and in_play(run, race, witness[i, 1], t) and in_play(run, race, witness[i, 2], t):
        return True
    bottom = sieve.below(state.groups, state.low[state.seat[i]])
    return _search(run, state, i, sieve.within_reach(state.groups, state.radii.group[i], bottom), 1 << t)


settle = settler(_beaten, floor=2)
