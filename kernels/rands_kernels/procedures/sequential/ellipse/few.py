"""Procedure E for so few systems that each is a group of its own, and every triplet's limit is tabulated.

The sieve then leaves about two triplets to test for each one that eliminates.
"""

import numpy as np

from rands_kernels.base.casts import i64, u32, u64
from rands_kernels.base.jit import device, inline, kernel
from rands_kernels.base.simd import (
    SINGLES,
    bits,
    convert,
    first_bit,
    largest_of_each,
    loader,
    shuffler,
    store_row,
    where,
)
from rands_kernels.base.struct import Cube, Ints, Matrix, Reals, Struct
from rands_kernels.frames.race import (
    Race,
    every_stage,
    extended,
    in_play,
    load_stages,
    new_race,
    next_lanes,
    pause,
    settler,
    start,
    suspect,
    take,
)
from rands_kernels.procedures.sequential.ellipse import groups as sieve
from rands_kernels.procedures.sequential.ellipse import pace
from rands_kernels.procedures.sequential.ellipse.groups import Groups
from rands_kernels.procedures.sequential.ellipse.rule import lowest_and_numerator, race_last_pair
from rands_kernels.run import STAGES, Run, ahead

_SAFE = STAGES << 16
_load_ends = loader(2 * SINGLES)
_firsts, _seconds = shuffler(lambda n: range(0, n, 2)), shuffler(lambda n: range(1, n, 2))
_BATCH = 12  # pairs whose triplets are tested together; the losses found then rule out later pairs


class State(Struct):
    race: Race
    widths: Reals  # see `pace`
    tests: int  # exact ones, in this pass
    groups: Groups
    limit: Cube  # what the numerator of Q must reach: (η/δ_s)² times its denominator
    eta: Cube
    delta: float
    weight: Reals  # 1/σ², in any unit
    ends: Matrix  # each system's lowest position, negated, and its highest
    gap: float  # of the last pair
    loss: Ints  # the first lane in which a system is beaten, and by which two: a byte each
    pairs: Ints  # queues: the lowest, with its candidates for highest
    triplets: Ints  # those two, with their candidates for middle


def init(groups: Groups, limit: Cube, eta: Cube, delta: float, variances: Reals) -> State:
    k, weight = len(variances), variances.min() / variances
    scratch = {"ends": (sieve.WIDTH, 2), "loss": k, "pairs": k * k, "triplets": _BATCH * k + 1}
    return State(
        race=new_race(k),
        widths=pace.new_widths(),
        groups=groups,
        limit=limit,
        eta=eta,
        delta=delta,
        weight=weight,
        **scratch,
    )


@inline
def _locate(run: Run, state: State, lanes: int) -> None:
    """Set the intervals, measured from the precision-weighted mean so that they are as short as may be."""
    race, groups, base = state.race, state.groups, state.race.base
    origin, weight = every_stage(0.0), 0.0
    for p in range(run.n_alive):
        i = run.alive[p]
        origin += extended(run, race, i, base, lanes) * state.weight[i]
        weight += state.weight[i]
    origin *= 1.0 / weight
    under, over, occupied = where(lanes, origin, np.inf), where(lanes, origin, -np.inf), 0
    for p in range(run.n_alive):
        i = run.alive[p]
        sums = load_stages(race.path, i)
        store_row(state.ends, i, largest_of_each(over - sums, sums - under))
        occupied |= 1 << i
    groups.occupied = occupied
    for i in range(0, run.k, SINGLES):
        ends = convert(_load_ends(state.ends, i) * groups.unit, np.float32)
        sieve.set_outwards(groups, i, 0.0 - _firsts(ends, ends), _seconds(ends, ends))


@inline
def _test_triplets(run: Run, state: State, end: int, lanes: int) -> None:
    queue, p = state.triplets, 0
    while p < end:
        entry, p = queue[u64(p)], p + 1
        i, l, j = u32(entry >> 40), u32(entry >> 32 & 0xFF), u32(first_bit(entry))
        queue[u64(end)] = entry & (entry - 1)
        end += u32(entry & (entry - 1)) != 0
        lowest, numerator = lowest_and_numerator(run, state.race, i, j, l)
        t = first_bit(bits(numerator >= state.limit[i, l, j]) & lowest & lanes | 1 << STAGES)
        state.loss[i] = min(state.loss[i], t << 16 | l << 8 | j)
    state.tests += end


@inline
def _enlist(state: State, i: int, end: int) -> int:
    highs = sieve.within_reach_in(state.groups, 0, i, state.groups.bottoms[i])
    state.loss[i], state.pairs[u64(end)] = _SAFE, i64(i) << 32 | highs
    return end + (highs != 0)


@device
def _search(run: Run, state: State, end: int, lanes: int) -> None:
    """Set the losses of the enlisted.

    An entry in a queue stands for a set of candidates, in its low 32 bits. One is tried and the rest go to the back,
    which spares the mispredicted branches of nested loops.
    """
    groups, path, queue, p = state.groups, state.race.path, state.pairs, 0
    while p < end:
        found = 0
        while p < end and found < _BATCH:
            entry, p = queue[u64(p)], p + 1
            i, l = u32(entry >> 32), u32(first_bit(entry))
            queue[u64(end)] = entry & (entry - 1)
            end += u32(entry & (entry - 1)) != 0
            middles = sieve.middles_in(groups, 0, i, l, groups.bottoms[i])
            lead = (load_stages(path, l) - load_stages(path, i)) * groups.unit
            apart = bits(lead >= groups.reach[u64(i * sieve.WIDTH + l)])
            state.triplets[u64(found)] = i64(i) << 40 | i64(l) << 32 | middles
            found += middles * (apart & lanes & ((1 << (state.loss[i] >> 16)) - 1)) != 0
        _test_triplets(run, state, found, lanes)


@device
def _search_again(run: Run, state: State, i: int, t: int) -> None:
    groups, race = state.groups, state.race
    for p in range(run.n_alive):
        groups.occupied &= ~((1 - in_play(run, race, run.alive[p], t)) << run.alive[p])
    _search(run, state, _enlist(state, i, 0), race.later[i] | 1 << t)
    race.later[i] &= -(1 << (state.loss[i] >> 16))


@inline
def _beaten(run: Run, state: State, i: int, t: int) -> bool:
    loss = state.loss[i]
    if not (in_play(run, state.race, loss >> 8 & 0xFF, t) and in_play(run, state.race, loss & 0xFF, t)):
        _search_again(run, state, i, t)
    return state.loss[i] >> 16 == t


_settle = settler(_beaten, floor=2)


@inline
def _screen(run: Run, state: State, lanes: int) -> None:
    _locate(run, state, lanes)
    enlisted = losers = 0
    for p in range(run.n_alive):
        enlisted = _enlist(state, run.alive[p], enlisted)
    _search(run, state, enlisted, lanes)
    for p in range(enlisted):
        i = u32(state.pairs[p] >> 32)
        losers |= (state.loss[i] < _SAFE) << i
    while losers:
        i, losers = u32(first_bit(losers)), losers & (losers - 1)
        suspect(state.race, i, lanes & -(1 << (state.loss[i] >> 16)))  # later lanes too: a witness may leave
    _settle(run, state.race, state)


@device
def _last_gap(run: Run, state: State) -> float:
    """From η for the two survivors and the highest-placed system that has just left."""
    sums, t, third = state.race.path, (run.stage - 1) & (STAGES - 1), -1
    for i in range(run.k):
        if run.left[i] == run.stage and (third < 0 or ahead(run, i, sums[i, t], third, sums[third, t])):
            third = i
    a, b = run.alive[0], run.alive[1]
    return state.eta[a, b, third] * (run.variances[a] + run.variances[b]) / state.delta


@kernel
def advance(run: Run, state: State) -> int:
    race = state.race
    if run.phase == 0:
        start(run, race)
    while run.n_alive > 2:
        began, survivors, state.tests = run.stage, run.n_alive, 0
        lanes = next_lanes(run, pace.last_stage(state.widths, began))
        if not lanes:
            return pause(run, race, 1)
        take(run, race, lanes)
        _screen(run, state, lanes)
        pace.learn(state.widths, began, state.tests, survivors)
        if run.n_alive == 2:
            state.gap = _last_gap(run, state)
    return race_last_pair(run, race, state.gap)
