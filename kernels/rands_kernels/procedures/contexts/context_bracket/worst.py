"""The best at its worst. Design l has earned max over i ≠ l of min_j U_ij, less min_j L_lj.

The leader has the greatest least mean, and the rival the greatest least U. The leader must raise all its L, so it
would sample the least. The rival need only lower one U, so it would sample the cell that may well be its worst. Of
those two cells, the one with the wider bounds is sampled.
"""

import math

from rands_kernels.base.casts import i64, u64
from rands_kernels.base.jit import device, inline
from rands_kernels.frames.cells import answer_everywhere, best_at_its_worst, least_of_design, worst_of_design
from rands_kernels.frames.sequences import GROWN, WIDER, choose
from rands_kernels.frames.tournament import build, first_winner, put, top, winner
from rands_kernels.procedures.contexts.context_bracket.state import State
from rands_kernels.run import NONE, Run


@inline
def _width(state: State, cell: int) -> float:
    return state.upper[u64(cell)] - state.lower[u64(cell)]


@inline
def _score(state: State, cell: int) -> None:
    state.scores[u64(cell)] = state.mean[u64(cell)] - state.caution * state.error[u64(cell)]


@device
def _review(state: State, design: int) -> None:
    put(state.candidates, design, least_of_design(state.mean, design, state.m))
    put(state.rivals, design, least_of_design(state.upper, design, state.m))
    state.next[design] = worst_of_design(state.scores, design, state.m)


@inline
def _bring_up_to_date(run: Run, state: State, all_changed: bool) -> None:
    if all_changed:
        designs = run.k // state.m
        build(state.candidates, designs)
        build(state.rivals, designs)
        for cell in range(run.k):
            _score(state, cell)
        for design in range(designs):
            _review(state, design)
    else:
        for p in range(state.n_chosen):
            cell = i64(state.chosen[p])
            _score(state, cell)
            _review(state, cell // state.m)


@inline
def _choose_the_young(run: Run, state: State) -> None:
    """A finished answer is grown in every context, since any may be its worst."""
    for cell in range(state.leader * state.m, (state.leader + 1) * state.m):
        if run.used[cell] < GROWN:
            choose(state, cell)


@inline
def _choose_in_the_way(state: State, weakest: int, bar: float) -> None:
    """Until the batch is full: the leader's weakest cell, if it is the wider; rivals; and its other wide cells."""
    of_rival = _width(state, state.next[u64(first_winner(state.rivals))])
    highest = top(state.rivals)
    steps = choose(state, weakest) if _width(state, weakest) > WIDER * of_rival else 0
    taken = weakest if steps else NONE
    while steps < state.batch and top(state.rivals) - bar > state.delta:
        rival = first_winner(state.rivals)
        steps += choose(state, state.next[u64(rival)])
        if steps < state.batch:
            put(state.rivals, rival, -math.inf)  # until the round is over
    for cell in range(state.leader * state.m, (state.leader + 1) * state.m):
        if steps >= state.batch:
            return
        is_in_the_way = highest - state.lower[cell] > state.delta
        if is_in_the_way and cell != taken and WIDER * _width(state, cell) >= of_rival:
            steps += choose(state, cell)


@device
def plan(run: Run, state: State, all_changed: bool) -> None:
    _bring_up_to_date(run, state, all_changed)
    state.n_chosen = 0
    leader = state.leader = i64(winner(run, state.candidates))
    own_upper = state.rivals.values[leader]
    put(state.rivals, leader, -math.inf)
    weakest = worst_of_design(state.lower, leader, state.m)
    if top(state.rivals) - state.lower[u64(weakest)] <= state.delta:
        _choose_the_young(run, state)
    else:
        _choose_in_the_way(state, weakest, state.lower[u64(weakest)])
    put(state.rivals, leader, own_upper)


@device
def _earned_by(run: Run, state: State, design: int) -> float:
    highest = -math.inf
    for other in range(run.k // state.m):
        if other != design:
            highest = max(highest, least_of_design(state.upper, other, state.m))
    return highest - least_of_design(state.lower, design, state.m)


@device
def settle(run: Run, state: State) -> None:
    """The leader; or in a run that is stopped, the greatest least L if that has earned more."""
    answer = best_at_its_worst(run, state.mean, state.m)
    if not state.is_finished:
        surest = best_at_its_worst(run, state.lower, state.m)
        if _earned_by(run, state, surest) < _earned_by(run, state, answer):
            answer = surest
    answer_everywhere(run, answer, state.m)
    run.earned = max(_earned_by(run, state, answer), 0.0)
