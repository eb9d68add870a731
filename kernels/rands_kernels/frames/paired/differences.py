"""The difference of each system from each *member* of the answer, on the replications that the two share.

A member's *seat* is a block of the store: for each kept row a floor, and then a *record* for each system and kept row.
A record only saves adding up again, and is brought up to date whenever it is read.
"""

import math
from typing import Any

from rands_kernels.base.casts import i64, u64
from rands_kernels.base.jit import device, inline
from rands_kernels.base.struct import Cube, Ints, Reals, Systems, reals_at
from rands_kernels.frames.paired.betting import greatest_difference
from rands_kernels.frames.paired.store import address_in, take
from rands_kernels.frames.paired.streams import Streams, climb, series_of, stream_of, streams_fields
from rands_kernels.frames.sequences import CHANCE, GROWN, deviation_of, sequences_fields
from rands_kernels.run import NONE, Run, outranks

OWNER, SHARED, ORIGIN, TOTAL, SQUARES, TIES, MEAN, DEVIATION, REACH, LOWER, UPPER, FIELDS = range(12)
"""Of a record. The sums are of distances from the first difference. REACH is q, or for a chance the half-width."""

FEWEST = 3
"""Shared replications, below which the two systems' own means stand in for their difference."""

SURVEYS = 4
"""All systems are looked at after k over this many observations. In between, only those that were in the way."""


class Differences(Streams):
    reaches: Cube  # by stream, kept row and rung: q, or for a chance the logarithm of its level
    slots: Ints  # for each row of the window, its place among the kept rows, or NONE

    members: Systems
    n_members: int
    seats: Ints  # each member's, and NONE for other systems
    spare_seats: Ints
    n_spare_seats: int

    level: float  # a gap above this stands in the way
    active: Systems  # those that stood in the way at the last look
    n_active: int
    next_survey: int


def differences_fields(k: int, rows: int, streams: int) -> dict[str, Any]:
    lists = dict.fromkeys(("members", "seats", "spare_seats", "active"), k)
    return sequences_fields(k, rows) | streams_fields(k, streams) | lists


@inline
def _floors_of(state: Differences, l: int) -> int:
    return address_in(state.store, state.seats[u64(l)])


@inline
def _record_of(state: Differences, l: int, i: int, d: int) -> int:
    kept = len(state.kept_rows)
    return address_in(state.store, state.seats[u64(l)] + kept + (i * kept + d) * FIELDS)


@inline
def shared_by(state: Differences, i: int, l: int) -> int:
    stream = u64(stream_of(state, i, l))
    return min(state.counts[stream, u64(i)], state.counts[stream, u64(l)])


@inline
def _counts_of(record: Reals) -> tuple[float, float, float]:
    """Of differences of 1, 0 and -1."""
    differing = record[SHARED] - record[TIES]
    ahead = (differing + math.floor(record[MEAN] * record[SHARED] + 0.5)) / 2
    return ahead, record[TIES], differing - ahead


@device
def _add_up(state: Differences, l: int, i: int, d: int, n: int) -> None:
    """One by one, so that the sums do not depend on when they were last read."""
    record = reals_at(_record_of(state, l, i, d), FIELDS)
    stream = u64(stream_of(state, i, l))
    own = reals_at(series_of(state, stream, i, d), n)
    members = reals_at(series_of(state, stream, l, d), n)
    if record[OWNER] != l:
        record[OWNER] = l
        record[ORIGIN] = own[0] - members[0]
        record[SHARED] = record[TOTAL] = record[SQUARES] = record[TIES] = 0.0
    origin = record[ORIGIN]
    total = record[TOTAL]
    squares = record[SQUARES]
    ties = 0
    for j in range(i64(record[SHARED]), n):
        difference = own[u64(j)] - members[u64(j)]
        ties += difference == 0.0
        total += difference - origin
        squares += (difference - origin) * (difference - origin)
    record[SHARED] = n
    record[TOTAL] = total
    record[SQUARES] = squares
    record[TIES] += ties
    record[MEAN] = origin + total / n
    record[DEVIATION] = deviation_of(total, squares, n)
    record[REACH] = state.reaches[stream, u64(d), u64(min(state.rungs[stream, u64(i)], state.rungs[stream, u64(l)]))]
    if state.kinds[state.kept_rows[d]] == CHANCE:
        ahead, level, behind = _counts_of(record)
        record[REACH] = greatest_difference(ahead, level, behind, record[REACH]) - record[MEAN]


@inline
def _current(state: Differences, l: int, i: int, d: int, n: int) -> int:
    """The address of the record of their first n replications."""
    record = reals_at(_record_of(state, l, i, d), FIELDS)
    if record[SHARED] != n or record[OWNER] != l:
        _add_up(state, l, i, d, n)
    return _record_of(state, l, i, d)


@inline
def _on_rare_days(one: float, other: float, n: int) -> float:
    """The least deviation to allow a pair that mostly ties, from the two systems' own.

    No difference is quieter than the gap between those, and a day on which they differ by both may be yet to come.
    """
    return max(abs(one - other), (one + other) / math.sqrt(n))


@inline
def difference(run: Run, state: Differences, i: int, l: int, c: int) -> tuple[float, float, float]:
    """Of system i from member l, in row c: its estimate, its standard error and the half-width of its paired bound."""
    own = u64(i + c * run.k)
    members = u64(l + c * run.k)
    d = state.slots[u64(c)]
    n = shared_by(state, i, l)
    if d == NONE or n < FEWEST or (state.is_exact[u64(i)] and state.is_exact[u64(l)]):
        return state.mean[own] - state.mean[members], state.error[own] + state.error[members], math.inf
    record = reals_at(_current(state, l, i, d, n), FIELDS)
    reach = record[REACH]
    deviation = record[DEVIATION]
    is_bounded = reach < math.inf and (deviation > 0.0 or n >= GROWN)
    if n < GROWN:
        deviation = max(deviation, reals_at(_floors_of(state, l), d + 1)[u64(d)])
    if 2 * record[TIES] > n:
        deviation = max(deviation, _on_rare_days(state.deviation[own], state.deviation[members], n))
    if state.kinds[u64(c)] != CHANCE:
        reach = reach * deviation if is_bounded else math.inf
    return record[MEAN], deviation / math.sqrt(n), reach


@inline
def own_gap(run: Run, state: Differences, i: int, l: int, c: int) -> float:
    return state.upper[u64(i + c * run.k)] - state.lower[u64(l + c * run.k)]


@device
def _closest(run: Run, state: Differences, l: int) -> tuple[int, int]:
    """The system that shares the most with member l, or NONE; and how many.

    It alone is spared another's floor, and so is sampled less. A tie must therefore not go by the place in the list.
    """
    closest = NONE
    most = FEWEST - 1
    for i in range(run.k):
        n = shared_by(state, i, l)
        if i != l and (n > most or (n == most and closest != NONE and outranks(run, i, closest, 0))):
            closest = i
            most = n
    return closest, most


@device
def take_the_floors(run: Run, state: Differences, l: int) -> None:
    closest, most = _closest(run, state, l)
    floors = reals_at(_floors_of(state, l), len(state.kept_rows))
    for d in range(len(floors)):
        floors[d] = reals_at(_current(state, l, closest, d, most), FIELDS)[DEVIATION] if closest != NONE else 0.0


@device
def clear_the_seats(run: Run, state: Differences) -> None:
    state.n_members = state.n_spare_seats = state.n_active = 0
    for i in range(run.k):
        state.seats[i] = NONE


@device
def seat(run: Run, state: Differences, l: int) -> None:
    """As the last member. Its floors are not taken yet."""
    if state.n_spare_seats:
        state.n_spare_seats -= 1
        state.seats[l] = state.spare_seats[state.n_spare_seats]
    else:
        state.seats[l] = take(run, state.store, len(state.kept_rows) * (1 + run.k * FIELDS))
        if run.fault:
            return
        for i in range(run.k):
            for d in range(len(state.kept_rows)):
                reals_at(_record_of(state, l, i, d), FIELDS)[OWNER] = NONE
    state.members[state.n_members] = l
    state.n_members += 1


@device
def unseat(state: Differences, l: int) -> None:
    """The other members keep their order. The next to be seated gets this seat, and its floors."""
    state.spare_seats[state.n_spare_seats] = state.seats[l]
    state.n_spare_seats += 1
    state.seats[l] = NONE
    n = 0
    for member in state.members[: state.n_members]:
        state.members[n] = member
        n += i64(member) != l
    state.n_members = n


@inline
def _rung_for(state: Differences, count: int) -> int:
    rung = 0
    while state.ladder[rung] < count:
        rung += 1
    return rung


@device
def grow_up(run: Run, state: Differences, l: int) -> None:
    """A finished member is grown, and so is one of its pairs. Its rare days then show in the floors of all."""
    if 0 < run.used[l] < GROWN:
        climb(state, state.homes[l], l, _rung_for(state, GROWN - state.earlier[l]))
    closest, _ = _closest(run, state, l)
    if closest != NONE and len(state.kept_rows):
        climb(state, stream_of(state, closest, l), l, _rung_for(state, GROWN))
        climb(state, stream_of(state, closest, l), closest, _rung_for(state, GROWN))


@device
def write_the_intervals(run: Run, state: Differences) -> None:
    """Into all the members' records, for Python to read. A pair that has no bound gets infinite ones."""
    for member in state.members[: state.n_members]:
        l = i64(member)
        for i in range(run.k):
            for d in range(len(state.kept_rows)):
                lead, _, above = difference(run, state, i, l, state.kept_rows[d])
                record = reals_at(_record_of(state, l, i, d), FIELDS)
                below = above
                if state.kinds[state.kept_rows[d]] == CHANCE and above < math.inf:
                    ahead, level, behind = _counts_of(record)
                    below = (
                        greatest_difference(behind, level, ahead, state.reaches[stream_of(state, i, l), d, 0]) + lead
                    )
                record[LOWER] = lead - below
                record[UPPER] = lead + above
