"""OpenBracket with pairing: rival i's *gap* is the greatest, over the members l, of min(U_i - L_l, U_il).

The members have earned the greatest gap. Each round takes all rivals whose gap is near that one, each with the member
that it is *against*, and also the most promising rivals, to find the best.
"""

import math
from typing import Any

from rands_kernels.base.casts import i64, u64
from rands_kernels.base.jit import device, inline, kernel
from rands_kernels.base.struct import Ints, Reals
from rands_kernels.frames.bounds import CLEARED, STRUCK
from rands_kernels.frames.paired.differences import (
    FEWEST,
    SURVEYS,
    Differences,
    clear_the_seats,
    difference,
    differences_fields,
    grow_up,
    own_gap,
    seat,
    shared_by,
    take_the_floors,
    unseat,
    write_the_intervals,
)
from rands_kernels.frames.paired.streams import climb, climb_at_home, paired_rounds, stream_of
from rands_kernels.frames.sequences import may_be_a_member, status_of
from rands_kernels.frames.tournament import Tournament, build, first_winner, new_tournament, put, top
from rands_kernels.procedures.any_time.open_bracket import LOPSIDED, keep_the_largest_lowers
from rands_kernels.run import NEVER, NONE, Run

CAUTION = 2.5
"""Standard errors by which a rival with few replications must lead a member with many, to take its seat."""

NEAR = 0.2
"""A gap stands in the way if it is within this share of the greatest."""

ALONE = 1.5
"""A rival *goes alone* if its paired half-width is so many times its own. It then gains from a member's higher L."""

PASSES = 3
"""In which rivals may take seats, at one survey."""

LEAP = 5
"""The most rungs that a member climbs in one round. So a false leader is found out cheaply."""

EXPLORED = 16
"""The most rivals that are sampled for their promise."""

_NO_BOUND = 1e300  # the level while some gap is infinite


class State(Differences):
    m: int
    eagerness: float  # the members' effort, as a share of that of the rivals that go by their own bounds
    curiosity: float  # the rth most promising rival gets this share of all observations, over r
    haste: int  # and climbs at most so many rungs towards that in one round

    gaps: Reals
    against: Ints
    leads: Reals  # over that member
    goes_alone: Ints
    by_lower: Tournament


def init(k: int, rows: int, streams: int, **given: Any) -> State:
    lists = dict.fromkeys(("gaps", "against", "leads", "goes_alone"), k)
    return State(by_lower=new_tournament(k), **lists, **differences_fields(k, rows, streams), **given)


@inline
def _margin(state: State, i: int, l: int, lead: float, error: float) -> float:
    """By which i takes l's seat, if it is positive. The fewer replications it has beside l, the more it must lead."""
    stream = u64(stream_of(state, i, l))
    share = 0.0
    if shared_by(state, i, l) >= FEWEST:
        share = min(state.counts[stream, u64(i)] / state.counts[stream, u64(l)], 1.0)
    return lead - CAUTION * math.sqrt(1.0 - share) * error


@inline
def _weigh(run: Run, state: State, i: int) -> int:
    """A system's gap, which is -inf if it is no rival. Returns the member whose seat it would take, or NONE."""
    at = u64(i)
    state.status[at] = status_of(run, state, i)
    state.gaps[at] = -math.inf
    state.against[at] = NONE
    if state.seats[at] != NONE or state.status[at] == STRUCK:
        return NONE
    beaten = NONE
    widest = 0.0
    for member in state.members[: state.n_members]:
        l = i64(member)
        lead, error, reach = difference(run, state, i, l, 0)
        gap = min(own_gap(run, state, i, l, 0), lead + reach)
        if gap > state.gaps[at]:
            state.gaps[at] = gap
            state.against[at] = l
            state.leads[at] = lead
            state.goes_alone[at] = ALONE * (state.upper[at] - state.mean[at]) < reach
        margin = _margin(state, i, l, lead, error) if lead > 0.0 else 0.0
        if margin > widest:
            beaten = l
            widest = margin
    if state.n_members < state.m:
        state.gaps[at] = math.inf
    if state.status[at] & STRUCK:
        state.gaps[at] = -math.inf
    return beaten


@device
def _fill_the_seats(run: Run, state: State) -> None:
    """Members that no longer look feasible leave, and the best means take the seats that are empty."""
    for p in range(state.n_members - 1, -1, -1):
        l = i64(state.members[p])
        state.status[l] = status_of(run, state, l)
        if not may_be_a_member(run, state, l, state.status[l]):
            unseat(state, l)
    if state.n_members == state.m:
        return
    for i in range(run.k):
        is_candidate = state.seats[i] == NONE and may_be_a_member(run, state, i, status_of(run, state, i))
        state.candidates.values[i] = state.mean[i] if is_candidate else -math.inf
    build(state.candidates, run.k)
    while state.n_members < state.m and top(state.candidates) > -math.inf:
        i = first_winner(state.candidates)
        put(state.candidates, i, -math.inf)
        seat(run, state, i)


@device
def _weigh_all(run: Run, state: State, may_swap: bool) -> bool:
    """Returns whether the members stayed, so that the gaps hold."""
    have_stayed = True
    for i in range(run.k):
        beaten = _weigh(run, state, i)
        if beaten != NONE and may_swap and may_be_a_member(run, state, i, state.status[i]):
            unseat(state, beaten)
            seat(run, state, i)
            have_stayed = False
    return have_stayed


@inline
def _greatest_gap(run: Run, state: State) -> float:
    greatest = -math.inf
    for i in range(run.k):
        greatest = max(greatest, state.gaps[i])
    return greatest


@device
def _survey(run: Run, state: State) -> None:
    """Seat the members, set the level, and list the rivals that are above it."""
    _fill_the_seats(run, state)
    for turn in range(PASSES + 1):
        for l in state.members[: state.n_members]:
            take_the_floors(run, state, i64(l))
        if _weigh_all(run, state, turn < PASSES):
            break
    greatest = min(_greatest_gap(run, state), _NO_BOUND)
    state.level = max(state.delta, greatest - NEAR * abs(greatest))
    state.n_active = 0
    for i in range(run.k):
        state.active[u64(state.n_active)] = i
        state.n_active += state.gaps[i] > state.level
    state.next_survey = run.spent + run.k // SURVEYS


@inline
def _pursue(run: Run, state: State, i: int, rungs: int) -> None:
    """Narrow rival i's gap. Its paired bound gains only from what both have, so one that is ahead waits."""
    l = state.against[i]
    if state.n_members < state.m:
        climb_at_home(state, i, 1)
        return
    if state.is_exact[i] and state.is_exact[l] and state.gaps[i] <= 0.0:
        return
    stream = stream_of(state, i, l)
    rung = state.rungs[stream, i]
    is_open = not state.status[i] & CLEARED
    if state.goes_alone[i] or is_open:
        climb_at_home(state, i, 1)
    if rung <= state.rungs[stream, l]:
        rung += rungs
        climb(state, stream, i, rung)
    must_be_struck = state.leads[i] > max(state.delta, 0.0) and not may_be_a_member(run, state, i, state.status[i])
    if not (must_be_struck and status_of(run, state, l) & CLEARED):
        climb(state, stream, l, min(rung, state.rungs[stream, l] + max(rungs, LEAP)))


@device
def _explore(run: Run, state: State) -> None:
    """Rank the rivals that could still matter by their leads, and bring each towards its share."""
    for i in range(run.k):
        matters = state.gaps[i] > max(state.delta, 0.0) and may_be_a_member(run, state, i, state.status[i])
        state.candidates.values[i] = state.leads[i] if matters else -math.inf
    build(state.candidates, run.k)
    for rank in range(1, EXPLORED + 1):
        if top(state.candidates) == -math.inf:
            return
        i = first_winner(state.candidates)
        put(state.candidates, i, -math.inf)
        rung = state.rungs[stream_of(state, i, state.against[i]), i]
        rungs = 0
        while rungs < state.haste and state.ladder[rung + rungs + 1] * max(rank, 2) <= state.curiosity * run.spent:
            rungs += 1
        if rungs:
            _pursue(run, state, i, rungs)


@inline
def _effort(run: Run, state: State, i: int) -> float:
    """As in OpenBracket."""
    width = (state.upper[u64(i)] - state.lower[u64(i)]) / 2
    return run.used[u64(i)] / width if width > 0.0 else 0.0


@device
def _raise_the_lowers(run: Run, state: State) -> None:
    """Of the members that active rivals go against alone. Effort grows as n√n."""
    of_rivals = 0.0
    for i in range(run.k):
        state.effort[i] = 0.0
        if state.gaps[i] > -math.inf and state.goes_alone[i]:
            of_rivals += _effort(run, state, i)
    in_the_way = 0.0
    for i in state.active[: state.n_active]:
        l = state.against[i]
        if state.goes_alone[i] and state.effort[l] == 0.0:
            state.effort[l] = _effort(run, state, l)
            in_the_way += state.effort[l]
    for l in state.members[: state.n_members]:
        n = run.used[l]
        rungs = 0
        while rungs < LEAP and state.effort[l] > 0.0 and n <= LOPSIDED * (run.spent - n):
            growth = state.ladder[state.rung[l] + rungs] / state.ladder[state.rung[l]]
            if in_the_way * growth * math.sqrt(growth) > state.eagerness * of_rivals:
                break
            rungs += 1
        climb_at_home(state, i64(l), rungs)


@device
def _pursue_the_active(run: Run, state: State) -> None:
    n = 0
    for i in state.active[: state.n_active]:
        if state.gaps[i] > state.level:
            _pursue(run, state, i64(i), 1)
            state.active[n] = i
            n += 1
    state.n_active = n


@device
def _plan(run: Run, state: State, all_changed: bool) -> bool:
    if run.phase < 2:
        clear_the_seats(run, state)
    state.n_chosen = 0
    if not all_changed and run.spent < state.next_survey:
        for i in state.active[: state.n_active]:
            _weigh(run, state, i64(i))
        _pursue_the_active(run, state)
    if not state.n_chosen:
        _survey(run, state)
        if state.n_members == state.m and state.n_active:
            _explore(run, state)
            _raise_the_lowers(run, state)
        _pursue_the_active(run, state)
    if not state.n_chosen:
        for l in state.members[: state.n_members]:
            climb_at_home(state, i64(l), not state.status[l] & CLEARED)
            grow_up(run, state, i64(l))
    return state.n_chosen > 0 and not run.fault


@device
def _keep_the_members(run: Run, state: State) -> None:
    """The first that no later one leads is selected."""
    _weigh_all(run, state, False)
    run.earned = max(_greatest_gap(run, state), 0.0)
    run.selected = NONE
    for i in range(run.k):
        run.left[i] = run.stage
    for l in state.members[: state.n_members]:
        run.left[l] = NEVER
        if run.selected == NONE or difference(run, state, i64(l), run.selected, 0)[0] > 0.0:
            run.selected = l
        if not state.status[l] & CLEARED:
            run.earned = math.inf


@device
def _settle(run: Run, state: State) -> None:
    """The members; or if one is not cleared, the cleared systems with the largest L, if those have earned a δ."""
    if run.phase < 2:
        return
    _keep_the_members(run, state)
    if run.earned == math.inf and len(state.edges):
        keep_the_largest_lowers(run, state)
        if run.earned == math.inf:
            _keep_the_members(run, state)
    if state.is_settling:
        write_the_intervals(run, state)


_advance = paired_rounds(_plan, _settle)


@kernel
def advance(run: Run, state: State) -> int:
    return _advance(run, state)
