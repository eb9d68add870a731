"""The best in each context. A context has earned max U_i - L_l over i ≠ l, and the run the greatest of those.

It samples in the context that has earned the least good δ, much as OpenBracket would there.
"""

import math

from rands_kernels.base.casts import i64, u64
from rands_kernels.base.jit import device, inline
from rands_kernels.frames.cells import answer_in_context, best_in_context
from rands_kernels.frames.sequences import GROWN, WIDER, choose
from rands_kernels.frames.tournament import build, first_winner, put, top
from rands_kernels.procedures.contexts.context_bracket.state import State
from rands_kernels.run import NONE, Run

LOPSIDED = 4
"""However quiet its rivals are, a leader gets at most so many times their observations."""


@device
def _rival_of(run: Run, state: State, leader: int, j: int) -> int:
    """The first other cell of the context with the greatest U."""
    rival = NONE
    highest = -math.inf
    for cell in range(j, run.k, state.m):
        if state.upper[u64(cell)] > highest and cell != leader:
            rival = cell
            highest = state.upper[u64(cell)]
    return rival


@inline
def _earned_by(run: Run, state: State, cell: int, j: int) -> float:
    return state.upper[_rival_of(run, state, cell, j)] - state.lower[cell]


@inline
def _width(state: State, cell: int) -> float:
    return state.upper[u64(cell)] - state.lower[u64(cell)]


@inline
def _is_the_leaders_turn(run: Run, state: State, leader: int, rival: int, j: int) -> bool:
    n = run.used[u64(leader)]
    if not _width(state, leader) > 0.0:
        return False
    if n <= run.used[u64(rival)] and _width(state, leader) > WIDER * _width(state, rival):
        return True
    effort = 0.0
    spent = 0
    for cell in range(j, run.k, state.m):
        effort += state.effort[u64(cell)] * (cell != leader)
        spent += run.used[u64(cell)]
    return state.effort[u64(leader)] <= state.eagerness * effort and n <= LOPSIDED * (spent - n)


@inline
def _assess(run: Run, state: State, cell: int) -> None:
    width = _width(state, cell)
    state.scores[u64(cell)] = state.mean[u64(cell)] - state.caution * state.error[u64(cell)]
    state.effort[u64(cell)] = run.used[u64(cell)] / width if width > 0.0 else 0.0


@device
def _review(run: Run, state: State, j: int) -> float:
    """Note the cell that context j would sample. Returns what it has earned, or -inf if it is finished."""
    leader = best_in_context(run, state.scores, j, state.m)
    rival = _rival_of(run, state, leader, j)
    earned = state.upper[u64(rival)] - state.lower[u64(leader)]
    if earned <= state.delta:
        state.next[j] = leader
        return earned if run.used[u64(leader)] < GROWN else -math.inf
    state.next[j] = leader if _is_the_leaders_turn(run, state, leader, rival, j) else rival
    return earned


@device
def _fill_the_batch(run: Run, state: State, steps: int) -> None:
    """Where a cell from each context is too little, others that stand in the way join them."""
    for j in range(state.m):
        leader = best_in_context(run, state.scores, j, state.m)
        bar = max(state.lower[leader] + state.delta, state.mean[leader])
        for cell in range(j, run.k, state.m):
            if cell == leader:
                joins = WIDER * _width(state, cell) >= _width(state, state.next[j])
            else:
                joins = state.upper[cell] > bar
            if joins and cell != state.next[j] and steps < state.batch:
                steps += choose(state, cell)


@device
def plan(run: Run, state: State, all_changed: bool) -> None:
    contexts = state.rivals
    if all_changed:
        for cell in range(run.k):
            _assess(run, state, cell)
        for j in range(state.m):
            contexts.values[j] = _review(run, state, j)
        build(contexts, state.m)
    else:
        for p in range(state.n_chosen):
            cell = i64(state.chosen[p])
            _assess(run, state, cell)
            put(contexts, cell % state.m, _review(run, state, cell % state.m))
    steps = state.n_chosen = 0
    while steps < state.batch and top(contexts) > -math.inf:
        j = first_winner(contexts)
        steps += choose(state, state.next[u64(j)])
        if steps < state.batch:
            put(contexts, j, -math.inf)  # until the round is over
    if 0 < steps < state.batch:
        _fill_the_batch(run, state, steps)


@device
def settle(run: Run, state: State) -> None:
    """Each context's leader; or in a run that is stopped, its largest L if that has earned more."""
    run.earned = 0.0
    for j in range(state.m):
        answer = best_in_context(run, state.scores, j, state.m)
        if not state.is_finished:
            surest = best_in_context(run, state.lower, j, state.m)
            if _earned_by(run, state, surest, j) < _earned_by(run, state, answer, j):
                answer = surest
        answer_in_context(run, answer, state.m)
        run.earned = max(run.earned, _earned_by(run, state, answer, j))
