"""Procedure E with any variances, by branch and bound over groups of similar variance.

Over a pass, each system's sum lies in an interval, and each group's sums in the union of its members'. Q rises as the
lowest sum falls, as the highest rises and as any variance falls, and it is convex in the middle sum. So the ends of the
intervals, with each group's least variance, bound Q for all triplets from three groups. The search narrows from groups
to systems, most extreme first, and only triplets that pass every bound are tested exactly.
"""

from typing import Any

import numpy as np

from rands_kernels.base.jit import device, inline, kernel
from rands_kernels.base.simd import (
    LANES,
    Vector,
    bits,
    first_bit,
    largest,
    load,
    maximum,
    minimum,
    smallest,
    splat,
    store,
    where,
)
from rands_kernels.base.struct import Cube, IntMatrix, Ints, Matrix, Reals, Struct, Systems
from rands_kernels.frames.race import (
    Race,
    close_pass,
    extended,
    in_play,
    leave,
    new_race,
    next_lanes,
    pause,
    rewind,
    settler,
    start,
    suspect,
    take,
)
from rands_kernels.procedures.ellipse.last_pair import race_last_pair
from rands_kernels.procedures.ellipse.radius import EXACT, LOWER, MAX, MIDDLE, UPPER, Radii, radius
from rands_kernels.run import NEVER, Run, ahead, outranks


class State(Struct):
    race: Race
    radii: Radii
    pair_eta: float  # Procedure P's, for a last pair that no triplet left behind
    gap: float

    groups: int
    floor: Reals  # each group's least variance
    least_radius: Cube  # [lowest's group, highest's, middle's]: a lower bound on (η/δ_s)²
    turns: Cube  # [which of the three is b, lowest's × groups + highest's, middle's]: a lower bound on (η/δ)²
    reach: Matrix  # [lowest's group, highest's]: no triplet eliminates within this distance
    bottom: Reals  # each group's interval
    top: Reals

    # Systems are seated group by group, each group starting on a vector. Empty seats have empty intervals.
    first_seat: Ints
    seat: Systems
    sitter: Systems
    variance: Reals
    low: Reals
    high: Reals
    queues: Matrix  # scratch: the members not yet looked at, as lowest and as highest
    weight: Reals
    seated: int
    constants: int  # systems of zero variance

    witness: IntMatrix  # for a suspect: the lane, and the other two of its triplet
    width: int  # stages in the next pass
    allowance: int  # of steps of search in this pass


def init(k: int, radii: Radii, pair_eta: float, floor: Reals, least_radius: Cube, turns: Cube, reach: Matrix) -> State:
    groups, padded = len(radii.eta_low), len(floor)
    seats = k + LANES * groups
    return State(
        race=new_race(k),
        radii=radii,
        pair_eta=pair_eta,
        groups=groups,
        floor=floor,
        least_radius=least_radius,
        turns=turns,
        reach=reach,
        first_seat=groups + 1,
        queues=(2, seats),
        witness=(k, 3),
        **dict.fromkeys(("bottom", "top"), padded),
        **dict.fromkeys(("seat", "weight"), k),
        **dict.fromkeys(("sitter", "variance", "low", "high"), seats),
    )


@device
def _seat_everybody(run: Run, state: State) -> None:
    group, seat, least, state.constants = state.radii.group, 0, np.inf, 0
    for i in range(run.k):
        g = 0
        while g + 1 < state.groups and state.floor[g + 1] <= run.variances[i]:
            g += 1
        group[i] = g
        if run.variances[i] > 0.0:
            least = min(least, run.variances[i])
        else:
            state.constants += 1
    for g in range(state.groups):
        state.first_seat[g] = seat
        for i in range(run.k):
            if group[i] == g:
                state.seat[i], state.sitter[seat], state.variance[seat] = seat, i, run.variances[i]
                state.weight[i] = least / max(run.variances[i], least)
                seat += 1
        seat += -seat % LANES
    state.first_seat[state.groups] = seat


@inline
def _locate(run: Run, state: State, lanes: int, new: int) -> None:
    """Set the intervals, measured from the precision-weighted mean so that they are as short as may be.

    `new` is the lanes just taken, or 0 if the paths have been extended already.
    """
    path, base = state.race.path, state.race.base
    origin, weight = splat(0.0), 0.0
    for p in range(run.n_alive):
        i = run.alive[p]
        origin += extended(run, state.race, i, base, new) * state.weight[i]
        weight += state.weight[i]
    origin *= 1.0 / weight
    if state.seated != run.n_alive:
        state.seated = run.n_alive
        for seat in range(0, state.first_seat[state.groups], LANES):
            store(state.low, seat, splat(np.inf))
            store(state.high, seat, splat(-np.inf))
    for g in range(0, len(state.floor), LANES):
        store(state.bottom, g, splat(np.inf))
        store(state.top, g, splat(-np.inf))
    for p in range(run.n_alive):
        i = run.alive[p]
        position = load(path, i) - origin
        low, high = smallest(where(lanes, position, np.inf)), largest(where(lanes, position, -np.inf))
        rounding = 1e-15 * (abs(low) + abs(high))
        low, high, g = low - rounding, high + rounding, state.radii.group[i]
        state.low[state.seat[i]], state.high[state.seat[i]] = low, high
        state.bottom[g], state.top[g] = min(state.bottom[g], low), max(state.top[g], high)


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


@device
def _middle_groups(state: State, g: int, h: int, lowest: Any, highest: Any) -> int:
    """With the lowest's own variance. The highest's is its group's least, so the answer holds for all below it."""
    found, pair = 0, g * state.groups + h
    state.allowance -= 1
    for m in range(0, state.groups, LANES):
        factors = load(state.turns, (0, pair, m)), load(state.turns, (1, pair, m)), load(state.turns, (2, pair, m))
        variance = load(state.floor, m)
        least = _least_radius(state, factors, lowest[1], highest[1], variance)
        found |= _could_eliminate(lowest, highest, load(state.bottom, m), load(state.top, m), variance, least) << m
    return found


@inline
def _within_reach(state: State, g: int, bottom: float) -> int:
    found = 0
    for h in range(0, state.groups, LANES):
        found |= bits(load(state.top, h) - bottom >= load(state.reach, (g, h))) << h
    return found


@inline
def _from_first_threat(state: State, g: int, bottom: float, highs: int) -> int:
    """Strike groups off the front of `highs` until one's top might eliminate a member of group g at `bottom`."""
    while highs:
        h, found = np.uint32(first_bit(highs)), 0
        lowest, highest = (bottom, state.floor[g]), (state.top[h], state.floor[h])
        for m in range(0, state.groups, LANES):
            low, high, least = load(state.bottom, m), load(state.top, m), load(state.least_radius, (g, h, m))
            found |= _could_eliminate(lowest, highest, low, high, load(state.floor, m), least)
        if found:
            break
        highs &= highs - 1
    return highs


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
    path, v = state.race.path, run.variances
    state.allowance -= 1
    above_j, above_l = load(path, j) - load(path, i), load(path, l) - load(path, i)
    between = load(path, l) - load(path, j)
    lanes &= bits((above_j >= 0.0) & (above_l >= 0.0))
    for other, tied in ((j, bits(above_j == 0.0)), (l, bits(above_l == 0.0))):
        if tied & lanes and outranks(run, np.int64(i), np.int64(other), 0):
            lanes &= ~tied
    q = above_j * above_j * v[l] + above_l * above_l * v[j] + between * between * v[i]
    q *= 1.0 / (v[i] * v[j] + v[i] * v[l] + v[j] * v[l])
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
def _try_middles(run: Run, state: State, i: int, l: int, middles: int, lanes: int) -> int:
    """Test i against l and the members of the middle groups. Returns the lanes before the earliest elimination."""
    pair, t = state.radii.group[i] * state.groups + state.radii.group[l], first_bit(lanes)
    lowest, highest = (state.low[state.seat[i]], run.variances[i]), (state.high[state.seat[l]], run.variances[l])
    while middles:
        m = first_bit(middles)
        middles &= middles - 1
        factors = state.turns[0, pair, m], state.turns[1, pair, m], state.turns[2, pair, m]
        for seat in range(state.first_seat[m], state.first_seat[m + 1], LANES):
            low, high, variance = load(state.low, seat), load(state.high, seat), load(state.variance, seat)
            least = _least_radius(state, factors, lowest[1], highest[1], variance)
            near = _could_eliminate(lowest, highest, low, high, variance, least)
            while near:
                j = state.sitter[seat + first_bit(near)]
                near &= near - 1
                if j != i and j != l and in_play(run, state.race, j, t):
                    hits = _eliminating_lanes(run, state, i, j, l, lanes)
                    if hits:
                        state.witness[i, 0], state.witness[i, 1], state.witness[i, 2] = first_bit(hits), j, l
                        lanes &= (hits & -hits) - 1
                        if not lanes:
                            return 0
    return lanes


@device
def _search(run: Run, state: State, i: int, highs: int, lanes: int) -> bool:
    """Whether some triplet eliminates i in one of the lanes. Leaves the earliest in `witness`."""
    g, lowest = state.radii.group[i], (state.low[state.seat[i]], run.variances[i])
    earlier = lanes
    while highs and earlier and state.allowance > 0:
        h = np.uint32(first_bit(highs))
        highs &= highs - 1
        middles = _middle_groups(state, g, h, lowest, (state.top[h], state.floor[h]))
        if middles:
            _line_up(state, 1, h, state.high, -1.0)
        while middles and earlier:
            seat = _take_least(state, 1, h)
            if seat < 0:
                break
            if state.high[seat] < state.top[h]:
                middles = _middle_groups(state, g, h, lowest, (state.high[seat], state.floor[h]))
            l = state.sitter[seat]
            if middles and l != i and in_play(run, state.race, l, first_bit(lanes)):
                earlier = _try_middles(run, state, i, l, middles, earlier)
    return earlier != lanes


@inline
def _mark(run: Run, state: State, lanes: int) -> None:
    occupied = 0
    for first in range(0, state.groups, LANES):
        occupied |= bits(load(state.bottom, first) < np.inf) << first
    while occupied:
        g, occupied = np.uint32(first_bit(occupied)), occupied & (occupied - 1)
        highs = _from_first_threat(state, g, state.bottom[g], _within_reach(state, g, state.bottom[g]))
        if highs:
            _line_up(state, 0, g, state.low, 1.0)
        while highs and state.allowance > 0:
            seat = _take_least(state, 0, g)
            if seat < 0:
                break
            if state.low[seat] > state.bottom[g]:  # what clears this member clears the rest, who are higher still
                highs = _from_first_threat(state, g, state.low[seat], highs & _within_reach(state, g, state.low[seat]))
            i = state.sitter[seat]
            if highs and _search(run, state, i, highs, lanes):
                suspect(state.race, i, lanes & -(1 << state.witness[i, 0]))  # later lanes too: a witness may leave


@inline
def _beaten(run: Run, state: State, i: int, t: int) -> bool:
    race, witness = state.race, state.witness
    if witness[i, 0] == t and in_play(run, race, witness[i, 1], t) and in_play(run, race, witness[i, 2], t):
        return True
    return _search(run, state, i, _within_reach(state, state.radii.group[i], state.low[state.seat[i]]), 1 << t)


_settle = settler(_beaten, floor=2)


@device
def _screen(run: Run, state: State, lanes: int) -> None:
    """Where systems drift apart quickly, long intervals bound nothing: then give up, and take one stage alone."""
    race, new = state.race, lanes
    state.width = min(2 * state.width, LANES)
    while True:
        state.allowance = 8 * run.n_alive + 64 if lanes & (lanes - 1) else NEVER
        _locate(run, state, lanes, new)
        _mark(run, state, lanes)
        if state.allowance > 0:
            break
        lanes, new, race.pending, state.width = lanes & -lanes, 0, 0, 1
        rewind(run, race.base + first_bit(lanes) + 1)
    state.allowance = NEVER
    _settle(run, race, state)


@device
def _keep_best_constant(run: Run, race: Race) -> None:
    """Q is undefined for two systems of zero variance. They are compared directly, at stage 1."""
    best = -1
    for i in range(run.k):
        if run.variances[i] == 0.0 and (best < 0 or ahead(run, i, run.window[i, 0], best, run.window[best, 0])):
            best = i
    for i in range(run.k):
        if run.variances[i] == 0.0 and i != best:
            leave(run, race, i, 1)
    close_pass(run, race, 1)
    if run.n_alive <= 2:  # there will be no triplet to extend their paths
        for i in range(run.k):
            extended(run, race, i, 0, 1)


@device
def _last_eta(run: Run, state: State) -> float:
    """η for the two survivors and the highest-placed system that a triplet has just eliminated."""
    sums, t, third = state.race.path, (run.stage - 1) & (LANES - 1), -1
    for i in range(run.k):
        by_triplet = run.left[i] == run.stage and state.high[state.seat[i]] > -np.inf
        if by_triplet and (third < 0 or ahead(run, i, sums[i, t], third, sums[third, t])):
            third = i
    return radius(run, state.radii, run.alive[0], run.alive[1], np.uint32(third), EXACT)[1]


@kernel
def advance(run: Run, state: State) -> int:
    race = state.race
    if run.phase == 0:
        start(run, race)
        if run.changed:
            _seat_everybody(run, state)
        state.seated, state.width = 0, 1
    while run.n_alive > 2:
        lanes = next_lanes(run, run.stage + state.width)
        if not lanes:
            return pause(run, race, 1)
        take(run, race, lanes)
        if run.stage == 1 and state.constants > 1:
            _keep_best_constant(run, race)
        eta = state.pair_eta
        if run.n_alive > 2:
            _screen(run, state, lanes)
            if run.n_alive == 2:
                eta = _last_eta(run, state)
        if run.n_alive == 2:
            state.gap = eta * (run.variances[run.alive[0]] + run.variances[run.alive[1]]) / state.radii.delta
    return race_last_pair(run, race, state.gap)
