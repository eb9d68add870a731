"""LUCB: sample both the least L among the m largest means and the greatest U among the rest, until L + δ >= U."""

import math

from rands_kernels.base.casts import i64, u64
from rands_kernels.base.jit import DONE, MORE, device, inline, kernel
from rands_kernels.base.struct import Struct
from rands_kernels.frames.bulk import first_stage
from rands_kernels.frames.evidence import divergence
from rands_kernels.frames.single import is_capped, lacks
from rands_kernels.frames.stepwise import Steps, begin_steps, new_steps, observe
from rands_kernels.frames.top_set import TopSet, keep_the_members, new_top_set, reseat, seat_all
from rands_kernels.frames.tournament import Tournament, build, new_tournament, put, top, winner
from rands_kernels.run import NONE, Run

_MOST_STEPS = 60
_CLOSE_ENOUGH = 1e-7  # in log-odds; the error after such a step is about its square


class State(Struct):
    steps: Steps  # its scores are the outsiders' U
    best: TopSet
    lowers: Tournament  # the members' -L
    delta: float
    is_binary: int
    base: float  # makes a mean a probability: 1 where the output is negated
    is_heuristic: int
    constant: float  # the part of the threshold that depends only on k and α
    member: int  # the two that are still to be sampled in this round
    outsider: int


def init(k: int, n0: int, source: int, m: int, **settings: float) -> State:
    return State(steps=new_steps(k, n0, source), best=new_top_set(k, m), lowers=new_tournament(k), **settings)


@device
def _least_chance(p: float, allowed: float) -> float:
    """The θ below p with kl(p, θ) = allowed. That is convex in the log-odds, where Newton's steps are taken."""
    if p == 0.0 or p == 1.0:
        return p * math.exp(-allowed)
    odds = math.log(p / (1.0 - p)) - math.sqrt(2.0 * allowed / (p * (1.0 - p)))
    at_even_odds = divergence(p, 0.5) - math.log(2.0)
    for _ in range(_MOST_STEPS):
        ratio = math.exp(odds)
        step = (at_even_odds - p * odds + math.log1p(ratio) - allowed) / (ratio / (1.0 + ratio) - p)
        odds -= step
        if abs(step) < _CLOSE_ENOUGH:
            break
    return 1.0 / (1.0 + math.exp(-odds))


@inline
def _threshold(run: Run, state: State, n: float) -> float:
    if state.is_heuristic:
        return state.constant + math.log(1.0 + math.log(run.spent))
    if state.is_binary:
        return state.constant + 0.5 * math.log(4.0 * n)
    return (1.0 + 1.0 / n) * (state.constant + 0.5 * math.log(1.0 + n))


@device
def _bound(run: Run, state: State, i: int) -> None:
    steps = state.steps
    n = steps.count[u64(i)]
    mean = steps.mean[u64(i)]
    threshold = _threshold(run, state, n)
    is_member = state.best.is_member[u64(i)]
    if not state.is_binary:
        bound = math.sqrt(2.0 * threshold * steps.noise[u64(i)]) + (-mean if is_member else mean)
    elif is_member:
        bound = -_least_chance(mean + state.base, threshold / n)
    else:
        bound = 1.0 - _least_chance(1.0 - (mean + state.base), threshold / n)
    put(state.lowers, i, bound if is_member else -math.inf)
    put(steps.scores, i, -math.inf if is_member else bound)


@inline
def _sample(run: Run, state: State, i: int) -> None:
    observe(run, state.steps, i)
    joined, left = reseat(run, state.best, state.steps.mean, i)
    if not state.is_heuristic:
        _bound(run, state, i)
        if joined != NONE:
            _bound(run, state, joined)
            _bound(run, state, left)


@inline
def _plan_a_round(run: Run, state: State, all_changed: bool) -> bool:
    """Returns whether one is needed."""
    if all_changed:
        for i in range(run.k):
            _bound(run, state, i)
    state.member = i64(winner(run, state.lowers))
    state.outsider = i64(winner(run, state.steps.scores))
    return top(state.steps.scores) + top(state.lowers) > state.delta


@kernel
def advance(run: Run, state: State) -> int:
    steps = state.steps
    is_needed = True
    if run.phase < 2:
        if not first_stage(run, steps.totals, steps.n0):
            return MORE
        begin_steps(run, steps)
        seat_all(run, state.best, steps.mean)
        build(state.lowers, run.k)
        build(steps.scores, run.k)
        is_needed = _plan_a_round(run, state, True)
    while is_needed and not is_capped(run):
        i = state.outsider if state.member == NONE else state.member
        if lacks(run, i):
            return MORE
        _sample(run, state, i)
        if state.member == NONE:
            is_needed = _plan_a_round(run, state, state.is_heuristic != 0)
        else:
            state.member = NONE
    keep_the_members(run, state.best, steps.mean)
    return DONE
