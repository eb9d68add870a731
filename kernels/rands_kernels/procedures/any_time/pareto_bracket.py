"""ParetoBracket: members that cover every system, and that nobody plainly beats.

The aims are the window's rows from 1, and their δ are the run's tolerances. With gaps U_j - L_i in units of δ, member i
*covers* j to within their greatest, and j *threatens* i by their least. The run aims at a multiple of δ, its `level`,
and lowers that to 1 step by step, so that it has a good answer whenever it is stopped. A round looks only at the
*active* systems, which stood in the way when all were last looked at.
"""

import math
from typing import Any

from rands_kernels.base.casts import i64, u64
from rands_kernels.base.jit import device, inline, kernel
from rands_kernels.base.simd import (
    LANES,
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
from rands_kernels.base.struct import Ints, Matrix, Reals, Struct, Systems
from rands_kernels.frames.sequences import GROWN, WIDER, Sequences, choose, rounds, sequences_fields
from rands_kernels.run import NEVER, NONE, Run

MESH = 0.1
"""A system is no member if one's means are within this share of the level from its own. So members stay few."""

LOWERING = 0.6
"""The next level, as a share of what has been earned."""

HOPELESS = 0.8
"""A member whose mean is this share of the level below a system's is not counted on to cover it."""

_HIGHEST_LEVEL = 1e100  # while some system has no bounds


class Members(Struct):
    systems: Systems
    n: int
    means: Matrix  # by aim and seat, in units of δ, with -inf in the seats of the last vector that are empty
    lowers: Matrix
    threats: Reals  # the worst to each seat, and whose it is
    threateners: Reals


class State(Sequences):
    level: float
    mesh: float  # when all were last looked at
    front: Members
    answer: Members  # `_settle` leaves the front as it is
    active: Systems
    n_active: int
    needs: Reals  # the least multiple to within which a system is covered and threatens nobody
    covers: Reals  # the first of those two
    nearest: Ints  # the seat that covers it best
    is_marked: Ints
    coverers: Ints


def _new_members(k: int, aims: int) -> Members:
    seats = k + 2 * LANES - k % LANES
    return Members(systems=seats, means=(aims, seats), lowers=(aims, seats), threats=seats, threateners=seats)


def init(k: int, rows: int, **given: Any) -> State:
    lists = dict.fromkeys(("active", "needs", "covers", "nearest", "is_marked", "coverers"), k)
    members = {name: _new_members(k, rows - 1) for name in ("front", "answer")}
    return State(**members, **lists, **sequences_fields(k, rows), **given)


@inline
def _scaled(run: Run, values: Reals, i: int, d: int) -> float:
    return values[u64(i + (d + 1) * run.k)] / run.tolerances[d]


@inline
def _stand_in(run: Run, state: State, members: Members, j: int, mesh: float) -> int:
    """The first seat whose means are nowhere more than the mesh below j's."""
    for seat in range(0, members.n, LANES):
        lanes = (1 << LANES) - 1
        for d in range(len(run.tolerances)):
            lanes &= bits(load(members.means, (d, seat)) + mesh >= _scaled(run, state.mean, j, d))
        if lanes:
            return seat + first_bit(lanes)
    return NONE


@device
def _admit(run: Run, state: State, members: Members, j: int) -> None:
    """Those whose means it beats or equals on every aim leave."""
    aims = len(run.tolerances)
    n = 0
    for seat in range(members.n):
        stays = False
        for d in range(aims):
            members.means[d, n] = members.means[d, seat]
            stays |= members.means[d, seat] > _scaled(run, state.mean, j, d)
        members.systems[n] = members.systems[seat]
        n += stays
    members.systems[n] = j
    members.n = n + 1
    for d in range(aims):
        members.means[d, n] = _scaled(run, state.mean, j, d)
        store(members.means, (d, n + 1), splat(-math.inf))


@device
def _gather_the_front(run: Run, state: State, members: Members, others: Systems, n_others: int, mesh: float) -> None:
    """Of the means of the last front, and then of those others."""
    before = state.front.n
    members.n = 0
    for p in range(before):
        state.coverers[p] = state.front.systems[p]  # as scratch
    for p in range(before + n_others):
        j = state.coverers[p] if p < before else i64(others[p - before])
        if _stand_in(run, state, members, j, mesh) == NONE:
            _admit(run, state, members, j)
    for seat in range(members.n):
        members.threats[seat] = -math.inf
        for d in range(len(run.tolerances)):
            members.lowers[d, seat] = _scaled(run, state.lower, i64(members.systems[seat]), d)
    for d in range(len(run.tolerances)):
        store(members.lowers, (d, members.n), splat(-math.inf))


@inline
def _weigh(run: Run, state: State, members: Members, j: int) -> None:
    """How well j is covered, and how it threatens each member."""
    own = state.is_marked[u64(j)] - 1
    cover = math.inf
    threat = -math.inf
    state.nearest[u64(j)] = 0
    for seat in range(0, members.n, LANES):
        greatest = splat(-math.inf)
        least = splat(math.inf)
        for d in range(len(run.tolerances)):
            gaps = _scaled(run, state.upper, j, d) - load(members.lowers, (d, seat))
            greatest = maximum(greatest, gaps)
            least = minimum(least, gaps)
        others = (1 << min(members.n - seat, LANES)) - 1
        if seat <= own < seat + LANES:
            others &= ~(1 << (own - seat))
        least = where(others, least, -math.inf)
        threats = load(members.threats, seat)
        store(members.threateners, seat, where(least > threats, splat(float(j)), load(members.threateners, seat)))
        store(members.threats, seat, maximum(threats, least))
        threat = max(threat, largest(least))
        if smallest(greatest) < cover:
            cover = smallest(greatest)
            state.nearest[u64(j)] = seat + first_bit(bits(greatest == cover))
    state.covers[u64(j)] = -math.inf if own >= 0 else cover
    state.needs[u64(j)] = max(state.covers[u64(j)], threat)


@device
def _survey(run: Run, state: State, members: Members, systems: Systems, n: int, mesh: float) -> float:
    """Returns the least multiple of δ for which both certificates hold, as far as those systems go."""
    _gather_the_front(run, state, members, systems, n, mesh)
    for seat in range(members.n):
        state.is_marked[members.systems[seat]] = seat + 1
    earned = 0.0
    for p in range(n):
        _weigh(run, state, members, i64(systems[p]))
        earned = max(earned, state.needs[systems[p]])
    for seat in range(members.n):
        state.is_marked[members.systems[seat]] = 0
    return earned


@inline
def _width(run: Run, state: State, i: int) -> float:
    width = 0.0
    for d in range(len(run.tolerances)):
        width = max(width, _scaled(run, state.upper, i, d) - _scaled(run, state.lower, i, d))
    return width


@inline
def _mark(state: State, i: int) -> None:
    if not state.is_marked[u64(i)]:
        state.is_marked[u64(i)] = True
        choose(state, i)


@device
def _mark_the_wider(run: Run, state: State, member: int, other: int) -> None:
    _mark(state, member if _width(run, state, member) > WIDER * _width(run, state, other) else other)


@inline
def _likeliest_cover(run: Run, state: State, j: int) -> int:
    """The seat that is nearest to covering j, unless its means say that it may never."""
    seat = state.nearest[j]
    for d in range(len(run.tolerances)):
        if state.front.means[d, seat] + HOPELESS * state.level < _scaled(run, state.mean, j, d):
            other = _stand_in(run, state, state.front, j, HOPELESS * state.level)
            return seat if other == NONE else other
    return seat


@device
def _choose(run: Run, state: State) -> None:
    """One of each pair that stands in the way."""
    front = state.front
    for p in range(state.n_active):
        j = i64(state.active[p])
        if state.covers[j] > state.level:
            _mark_the_wider(run, state, i64(front.systems[_likeliest_cover(run, state, j)]), j)
    for seat in range(front.n):
        i = i64(front.systems[seat])
        if front.threats[seat] > state.level:
            _mark_the_wider(run, state, i, i64(front.threateners[seat]))
        if state.level == 1.0 and 0 < run.used[i] < GROWN:
            _mark(state, i)
    for p in range(state.n_chosen):
        state.is_marked[state.chosen[p]] = False


@device
def _look_at_all(run: Run, state: State) -> None:
    """Lower the level if it has been reached, and list the active."""
    while True:
        state.mesh = MESH * state.level
        earned = _survey(run, state, state.front, run.alive, run.k, state.mesh)
        if earned <= state.level:
            state.level = max(1.0, LOWERING * earned)
        if state.level > 2 * state.mesh:  # so that no gap is due to the mesh alone
            break
    for seat in range(state.front.n):
        state.needs[state.front.systems[seat]] = math.inf
    state.n_active = 0
    for j in range(run.k):
        state.active[state.n_active] = j
        state.n_active += state.needs[j] > state.level


@device
def _plan(run: Run, state: State, all_changed: bool) -> bool:
    if run.phase < 2:
        state.front.n = 0
        state.level = max(1.0, min(_survey(run, state, state.front, run.alive, run.k, MESH), _HIGHEST_LEVEL))
    state.n_chosen = 0
    if not all_changed:
        _survey(run, state, state.front, state.active, state.n_active, MESH * state.level)
        _choose(run, state)
    if not state.n_chosen:
        _look_at_all(run, state)
        _choose(run, state)
    return state.n_chosen > 0


@inline
def _covers(run: Run, state: State, seat: int, j: int, multiple: float) -> bool:
    is_covered = True
    for d in range(len(run.tolerances)):
        is_covered &= _scaled(run, state.upper, j, d) - state.answer.lowers[d, seat] <= multiple
    return is_covered or i64(state.answer.systems[seat]) == j


@device
def _thin(run: Run, state: State, multiple: float) -> None:
    """Each member in turn leaves, unless it is the only one left that covers some system."""
    answer = state.answer
    for j in range(run.k):
        run.left[j] = run.stage
        state.coverers[j] = 0
        for seat in range(answer.n):
            state.coverers[j] += _covers(run, state, seat, j, multiple)
    for seat in range(answer.n):
        is_needed = multiple == math.inf
        for j in range(run.k):
            is_needed |= state.coverers[j] == 1 and _covers(run, state, seat, j, multiple)
        if is_needed:
            run.selected = i64(answer.systems[seat])
            run.left[run.selected] = NEVER
        else:
            for j in range(run.k):
                state.coverers[j] -= _covers(run, state, seat, j, multiple)


@device
def _settle(run: Run, state: State) -> None:
    mesh = state.mesh if state.level < _HIGHEST_LEVEL else MESH
    run.earned = max(1.0, _survey(run, state, state.answer, run.alive, run.k, mesh))
    _thin(run, state, run.earned)


_advance = rounds(_plan, _settle)


@kernel
def advance(run: Run, state: State) -> int:
    return _advance(run, state)
