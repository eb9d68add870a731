"""ParetoBracket with pairing, constraints or both. The gaps are min(U_j - L_i, U_ji), in units of δ.

Member i *covers* j to within their greatest gap, and j *threatens* i by their least. A system that is struck need not
be covered, and threatens nobody. The aims are the window's rows after the slacks. With no kept rows nothing is paired.
"""

import math
from typing import Any

from rands_kernels.base.casts import i64, u64
from rands_kernels.base.jit import device, inline, kernel
from rands_kernels.base.struct import Ints, Reals
from rands_kernels.frames.bounds import CLEARED, STRUCK
from rands_kernels.frames.paired.differences import (
    SURVEYS,
    Differences,
    clear_the_seats,
    difference,
    differences_fields,
    grow_up,
    own_gap,
    seat,
    take_the_floors,
    unseat,
    write_the_intervals,
)
from rands_kernels.frames.paired.streams import climb, climb_at_home, paired_rounds, stream_of
from rands_kernels.frames.sequences import WIDER, may_be_a_member, status_of
from rands_kernels.procedures.any_time.pareto_bracket import HOPELESS, LOWERING, MESH
from rands_kernels.run import NEVER, NONE, Run

_NO_BOUND = 1e300  # the level while some gap is infinite


class State(Differences):
    needs: Reals  # the least multiple to within which a system is covered and threatens nobody
    is_ousted: Ints  # at this survey
    coverers: Ints


def init(k: int, rows: int, streams: int, **given: Any) -> State:
    return State(needs=k, is_ousted=k, coverers=k, **differences_fields(k, rows, streams), **given)


@device
def _compare(run: Run, state: State, j: int, i: int) -> tuple[float, float, float, float]:
    """Over the aims, the greatest and the least gap of j from member i, and then its greatest and least lead."""
    cover = most = -math.inf
    threat = least = math.inf
    for c in range(1 + len(state.edges), len(state.kinds)):
        lead, _, reach = difference(run, state, j, i, c)
        gap = min(own_gap(run, state, j, i, c), lead + reach) / run.tolerances[c - 1]
        cover = max(cover, gap)
        threat = min(threat, gap)
        most = max(most, lead / run.tolerances[c - 1])
        least = min(least, lead / run.tolerances[c - 1])
    return cover, threat, most, least


@device
def _stand_in(run: Run, state: State, j: int, mesh: float) -> int:
    """The first other member that j leads nowhere by more than the mesh."""
    for i in state.members[: state.n_members]:
        if i64(i) != j and _compare(run, state, j, i64(i))[2] <= mesh:
            return i64(i)
    return NONE


@device
def _gather_the_front(run: Run, state: State, mesh: float) -> None:
    """Members leave that have a stand-in. Then each system without one joins, and ousts those that it beats."""
    for j in range(run.k):
        state.status[j] = status_of(run, state, j)
        state.is_ousted[j] = False
    for p in range(state.n_members - 1, -1, -1):
        i = i64(state.members[p])
        if not may_be_a_member(run, state, i, state.status[i]) or _stand_in(run, state, i, mesh) != NONE:
            unseat(state, i)
    for j in range(run.k):
        may_join = state.seats[j] == NONE and may_be_a_member(run, state, j, state.status[j])
        if may_join and _stand_in(run, state, j, mesh) == NONE:
            for p in range(state.n_members - 1, -1, -1):
                i = i64(state.members[p])
                if _compare(run, state, j, i)[3] >= 0.0:
                    unseat(state, i)
                    state.is_ousted[i] = True
            seat(run, state, j)
    for i in state.members[: state.n_members]:
        take_the_floors(run, state, i64(i))


@device
def _weigh(run: Run, state: State, j: int) -> tuple[int, float]:
    """Notes what j needs. Returns the member that covers it best, and how well."""
    state.status[j] = status_of(run, state, j)
    state.needs[j] = -math.inf
    nearest = NONE
    best = math.inf if state.seats[j] == NONE else -math.inf
    if state.status[j] == STRUCK:
        return NONE, -math.inf
    for i in state.members[: state.n_members]:
        if i64(i) != j:
            cover, threat, _, _ = _compare(run, state, j, i64(i))
            state.needs[j] = max(state.needs[j], threat)
            if cover < best or nearest == NONE:
                nearest = i64(i)
                best = min(best, cover)
    state.needs[j] = max(state.needs[j], best)
    return nearest, best


@device
def _earned(run: Run, state: State) -> float:
    earned = 0.0
    for j in range(run.k):
        _weigh(run, state, j)
        earned = max(earned, state.needs[j])
    return earned


@inline
def _width(run: Run, state: State, i: int) -> float:
    width = 0.0
    for c in range(1 + len(state.edges), len(state.kinds)):
        width = max(width, own_gap(run, state, i, i, c) / run.tolerances[c - 1])
    return width


@device
def _narrow(run: Run, state: State, j: int, i: int) -> None:
    """A pair gains only from what both have, so one that is ahead waits. Without pairing the wider is sampled."""
    if not len(state.kept_rows):
        climb_at_home(state, i if _width(run, state, i) > WIDER * _width(run, state, j) else j, 1)
        return
    stream = stream_of(state, j, i)
    rung = min(state.rungs[stream, j], state.rungs[stream, i]) + 1
    climb(state, stream, j, rung)
    climb(state, stream, i, rung)


@device
def _pursue(run: Run, state: State, j: int) -> None:
    """Narrow each pair in which j stands in the way. Where the leads say that this will not do, its stand-in helps."""
    nearest, cover = _weigh(run, state, j)
    if state.needs[j] <= state.level:
        return
    climb_at_home(state, j, not state.status[j] & CLEARED)
    hopeless = HOPELESS * state.level
    if cover > state.level and nearest != NONE:
        other = _stand_in(run, state, j, hopeless) if _compare(run, state, j, nearest)[2] > hopeless else NONE
        _narrow(run, state, j, nearest if other == NONE else other)
    for i in state.members[: state.n_members]:
        if i64(i) != j:
            _, threat, _, least = _compare(run, state, j, i64(i))
            if threat > state.level:
                _narrow(run, state, j, i64(i))
                other = _stand_in(run, state, j, hopeless) if least > hopeless else NONE
                if other != NONE:
                    _narrow(run, state, other, i64(i))


@device
def _pursue_the_active(run: Run, state: State) -> None:
    n = 0
    for j in state.active[: state.n_active]:
        _pursue(run, state, i64(j))
        state.active[u64(n)] = j
        n += state.needs[j] > state.level
    state.n_active = n


@device
def _survey(run: Run, state: State) -> None:
    """Gather the front, set the level, and list the systems that need more."""
    _gather_the_front(run, state, MESH * state.level if state.level < _NO_BOUND else MESH)
    state.level = max(1.0, min(LOWERING * _earned(run, state), _NO_BOUND))
    state.n_active = 0
    for j in range(run.k):
        state.active[u64(state.n_active)] = j
        state.n_active += state.needs[j] > state.level
    state.next_survey = run.spent + run.k * state.n_members // SURVEYS


@device
def _plan(run: Run, state: State, all_changed: bool) -> bool:
    if run.phase < 2:
        clear_the_seats(run, state)
        state.level = 1.0
    state.n_chosen = 0
    if not all_changed and run.spent < state.next_survey:
        _pursue_the_active(run, state)
    if not state.n_chosen:
        _survey(run, state)
        _pursue_the_active(run, state)
        for j in range(run.k * (state.n_active > 0)):  # leads on different replications can go round in a circle
            climb_at_home(state, j, state.is_ousted[j])
        for i in state.members[: state.n_members]:
            climb_at_home(state, i64(i), not state.status[i] & CLEARED)
            if not state.n_active:
                grow_up(run, state, i64(i))
    return state.n_chosen > 0 and not run.fault


@inline
def _covers(run: Run, state: State, i: int, j: int) -> bool:
    return state.status[j] != STRUCK and (i == j or _compare(run, state, j, i)[0] <= run.earned)


@device
def _thin(run: Run, state: State) -> None:
    """Each member in turn leaves the answer, unless it is the only one left that covers some system."""
    run.selected = NONE
    for j in range(run.k):
        run.left[j] = run.stage
        state.coverers[j] = 0
        for i in state.members[: state.n_members]:
            state.coverers[j] += _covers(run, state, i64(i), j)
    for i in state.members[: state.n_members]:
        is_needed = run.earned == math.inf
        for j in range(run.k):
            is_needed = is_needed or (state.coverers[j] == 1 and _covers(run, state, i64(i), j))
        if is_needed:
            run.selected = i
            run.left[i] = NEVER
        else:
            for j in range(run.k):
                state.coverers[j] -= _covers(run, state, i64(i), j)


@device
def _settle(run: Run, state: State) -> None:
    """With no members, it has earned 0 once all are struck."""
    if run.phase < 2:
        return
    run.earned = _earned(run, state)
    for i in state.members[: state.n_members]:
        run.earned = max(run.earned, 1.0 if state.status[i] & CLEARED else math.inf)
    _thin(run, state)
    if state.is_settling:
        write_the_intervals(run, state)


_advance = paired_rounds(_plan, _settle)


@kernel
def advance(run: Run, state: State) -> int:
    return _advance(run, state)
