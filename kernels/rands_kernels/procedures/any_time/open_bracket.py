"""OpenBracket: m *members* are the answer once their least L, plus δ, is at least the greatest U of the rest.

The members have the best *scores*, which are cautious means. Whom to sample plays no part in the proof, so of rivals
that tie, as many do on 0/1 output, the first is taken.
"""

import math
from typing import Any

from rands_kernels.base.casts import i64, u64
from rands_kernels.base.jit import device, inline, kernel
from rands_kernels.base.struct import Ints, Reals, Systems
from rands_kernels.frames.bounds import CLEARED, STRUCK, note_effort
from rands_kernels.frames.securing import Securing, next_to_secure
from rands_kernels.frames.sequences import (
    EXACT,
    GROWN,
    WIDER,
    Sequences,
    choose,
    may_be_a_member,
    rounds,
    sequences_fields,
    status_of,
)
from rands_kernels.frames.tournament import Tournament, build, first_winner, new_tournament, put, top, winner
from rands_kernels.run import NEVER, NONE, Run

NEAR = 0.15
"""A member stands in the way if its L is within this share of its half-width from the least L."""

LOPSIDED = 4
"""However quiet the rivals are, the weakest member gets at most so many times the observations of all others."""


class State(Sequences):
    m: int
    caution: float  # standard errors that a score lies below the mean
    eagerness: float  # the members' effort, as a share of the rivals'
    securing: Securing
    members: Systems
    n_members: int
    is_member: Ints
    scores: Reals
    is_finished: int
    by_lower: Tournament


def init(k: int, rows: int, m: int, order: Any, **given: Any) -> State:
    own = {"members": m, "is_member": k, "scores": k, "by_lower": new_tournament(k)}
    return State(m=m, securing=Securing(order=order), **own, **sequences_fields(k, rows), **given)


@inline
def _assess(run: Run, state: State, i: int) -> None:
    """Its status, score and effort, from its bounds."""
    at = u64(i)
    status = state.status[at] = status_of(run, state, i)
    score = state.mean[at] - state.caution * state.error[at]
    state.scores[at] = score if may_be_a_member(run, state, i, status) else -math.inf
    width = (state.upper[at] - state.lower[at]) / 2
    note_effort(state, i, run.used[at] / width if width > 0.0 and status != STRUCK else 0.0)


@inline
def _as_rival(state: State, i: int) -> float:
    return -math.inf if state.is_member[u64(i)] or state.status[u64(i)] & STRUCK else state.upper[u64(i)]


@inline
def _as_candidate(state: State, i: int) -> float:
    return -math.inf if state.is_member[u64(i)] else state.scores[u64(i)]


@inline
def _rank(state: State, i: int) -> None:
    put(state.rivals, i, _as_rival(state, i))
    put(state.candidates, i, _as_candidate(state, i))


@device
def _assess_all(run: Run, state: State) -> None:
    if run.phase < 2:
        state.n_members = state.securing.on_the_cheapest = 0
    state.all_effort = 0.0
    for i in range(run.k):
        state.is_member[i] *= run.phase > 1
        state.effort[i] = 0.0
        _assess(run, state, i)
        state.rivals.values[i] = _as_rival(state, i)
        state.candidates.values[i] = _as_candidate(state, i)
    build(state.rivals, run.k)
    build(state.candidates, run.k)


@device
def _set_membership(state: State, i: int, is_member: bool) -> None:
    state.is_member[i] = is_member
    _rank(state, i)


@inline
def _seat_the_best_scores(run: Run, state: State) -> None:
    """A member keeps its seat in a tie."""
    while True:
        seat = 0
        least = math.inf
        for p in range(state.n_members):
            if state.scores[state.members[p]] < least:
                seat = p
                least = state.scores[state.members[p]]
        challenge = top(state.candidates)
        if least == -math.inf or (state.n_members == state.m and challenge > least):
            _set_membership(state, i64(state.members[seat]), False)
            state.n_members -= 1
            state.members[seat] = state.members[state.n_members]
        elif state.n_members < state.m and challenge > -math.inf:
            i = i64(winner(run, state.candidates))
            _set_membership(state, i, True)
            state.members[state.n_members] = i
            state.n_members += 1
        else:
            return


@inline
def _weakest(state: State) -> int:
    """The first member with the least L."""
    weakest = NONE
    for p in range(state.n_members):
        i = i64(state.members[p])
        if weakest == NONE or state.lower[u64(i)] < state.lower[u64(weakest)]:
            weakest = i
    return weakest


@device
def _unfinished(run: Run, state: State) -> int:
    """The first member that is not cleared, or not grown."""
    for p in range(state.n_members):
        i = i64(state.members[p])
        if not state.status[i] & CLEARED or 0 < run.used[i] < GROWN:
            return i
    return NONE


@inline
def _is_the_members_turn(run: Run, state: State, weakest: int, rival: int) -> bool:
    width = state.upper[u64(weakest)] - state.lower[u64(weakest)]
    n = run.used[u64(weakest)]
    if not width > 0.0:
        return False
    if n <= run.used[u64(rival)] and width > WIDER * (state.upper[u64(rival)] - state.lower[u64(rival)]):
        return True
    in_the_way = 0.0
    of_rivals = state.all_effort
    for p in range(state.n_members):
        i = state.members[p]
        of_rivals -= state.effort[i]
        if state.lower[i] <= state.lower[u64(weakest)] + NEAR * (state.mean[i] - state.lower[i]):
            in_the_way += state.effort[i]
    return in_the_way <= state.eagerness * max(of_rivals, 0.0) and n <= LOPSIDED * (run.spent - n)


@inline
def _fill_the_batch(run: Run, state: State, first: int, bar: float) -> None:
    """Rivals join the first, as long as their U is above the bar."""
    steps = choose(state, first)
    last = first
    while steps < state.batch:
        put(state.rivals, last, -math.inf)  # until the round is over
        if not top(state.rivals) > bar:
            return
        last = first_winner(state.rivals)
        steps += choose(state, last)


@inline
def _plan(run: Run, state: State, all_changed: bool) -> bool:
    if all_changed:
        _assess_all(run, state)
    else:
        for p in range(state.n_chosen):
            _assess(run, state, i64(state.chosen[p]))
            _rank(state, i64(state.chosen[p]))
    _seat_the_best_scores(run, state)
    state.n_chosen = 0
    weakest = _weakest(state)
    is_full = state.n_members == state.m
    highest = top(state.rivals)
    bar = math.inf
    if highest == -math.inf or (is_full and highest - state.lower[u64(weakest)] <= state.delta):
        first = _unfinished(run, state)
    elif state.kinds[0] == EXACT:
        first = next_to_secure(run, state, state.securing, state.m)
        if first == NONE:
            first = first_winner(state.rivals)
    else:
        first = first_winner(state.rivals)
        bar = state.mean[u64(weakest)] if is_full else -math.inf
        if weakest != NONE and _is_the_members_turn(run, state, weakest, first):
            first = weakest
    state.is_finished = first == NONE
    if first != NONE:
        _fill_the_batch(run, state, first, bar)
    return first != NONE


@inline
def _sure_lower(run: Run, state: State, i: int) -> float:
    return state.lower[i] if status_of(run, state, i) & CLEARED else -math.inf


@device
def _note_what_is_earned(run: Run, state: State) -> None:
    """By the survivors, of which the best mean is selected."""
    least = math.inf
    highest = -math.inf
    kept = 0
    run.selected = NONE
    for i in range(run.k):
        if run.left[i] == NEVER:
            kept += 1
            least = min(least, _sure_lower(run, state, i))
            if run.selected == NONE or state.mean[i] > state.mean[run.selected]:
                run.selected = i
        elif not status_of(run, state, i) & STRUCK:
            highest = max(highest, state.upper[i])
    if least == -math.inf or (kept < state.m and highest > -math.inf):
        run.earned = math.inf
    else:
        run.earned = max(highest - least, 0.0)


@device
def _keep_the_members(run: Run, state: State) -> None:
    for i in range(run.k):
        run.left[i] = NEVER if state.is_member[i] else run.stage
    _note_what_is_earned(run, state)


@device
def keep_the_largest_lowers(run: Run, state: Any) -> None:
    for i in range(run.k):
        run.left[i] = run.stage
        state.by_lower.values[i] = _sure_lower(run, state, i)
    build(state.by_lower, run.k)
    for _ in range(state.m):
        if top(state.by_lower) > -math.inf:
            i = i64(winner(run, state.by_lower))
            run.left[i] = NEVER
            put(state.by_lower, i, -math.inf)
    _note_what_is_earned(run, state)


@device
def _settle(run: Run, state: State) -> None:
    """The members; or in a run that is stopped, the largest L if those have earned more."""
    _keep_the_members(run, state)
    if not state.is_finished:
        by_members = run.earned
        keep_the_largest_lowers(run, state)
        if not run.earned < by_members:
            _keep_the_members(run, state)


_advance = rounds(_plan, _settle)


@kernel
def advance(run: Run, state: State) -> int:
    return _advance(run, state)
