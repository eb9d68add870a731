"""The likelihood-ratio stop, for any rule that can pause: it is given a budget of one more observation at a time.

One rival whose evidence is too weak, the *witness*, shows that the run must go on. Only when it has passed are the
others looked at, and then only as far as the next witness.
"""

import math
from typing import Any

from rands_kernels.base.casts import i64, u64
from rands_kernels.base.jit import DONE, FAILED, MORE, call, device, inline, kernel
from rands_kernels.base.struct import Reals, Struct
from rands_kernels.frames.evidence import binary_evidence, normal_evidence
from rands_kernels.frames.stepwise import SAMPLE, Steps, fixed_variance
from rands_kernels.frames.tournament import Tournament, build, new_tournament, put, top, winner
from rands_kernels.procedures.fixed_confidence.thresholds import Threshold, floor_from, threshold_at
from rands_kernels.run import NONE, Run


class State(Struct):
    rule: int  # the addresses of its kernel and its state
    of_rule: int
    steps: Steps  # of a built-in rule, which knows its leader
    mean: Reals  # the rule's own arrays
    spread: Reals  # n(n - 1)s², or for a user's rule s²
    calls_back: int
    intercept: int  # for such a rule: the address of that kernel, and the driver's two that it stands before
    supply: int
    supplier: int
    address_of_self: int
    threshold: Threshold
    delta: float
    is_binary: int
    source: int  # of the variances
    n0: int
    ready: int  # the first so many systems have n0 observations
    means: Tournament  # for a user's rule
    leader: int
    witness: int
    floor: float  # of the witness's threshold
    has_stopped: int


def init(k: int, rule: int, of_rule: int, mean: Reals, spread: Reals, **settings: Any) -> State:
    state = State(rule=rule, of_rule=of_rule, mean=mean, spread=spread, means=new_tournament(k), **settings)
    state.address_of_self = state.address
    return state


@inline
def _noise(run: Run, state: State, i: int, n: float) -> float:
    if state.source == state.steps.source and not state.calls_back:
        return state.steps.noise[i]
    if state.source != SAMPLE:
        return fixed_variance(run, state.source, i) / n
    return state.spread[i] / (n if state.calls_back else n * n * (n - 1.0))


@inline
def _is_beaten(run: Run, state: State, rival: int) -> bool:
    b = u64(state.leader)
    i = u64(rival)
    n_leader = float(run.used[b])
    n_rival = float(run.used[i])
    if state.is_binary:
        z = binary_evidence(state.mean[b], state.mean[i], n_leader, n_rival)
    else:
        noise = _noise(run, state, b, n_leader) + _noise(run, state, i, n_rival)
        z = normal_evidence(state.mean[b] + state.delta - state.mean[i], noise)
    if z <= state.floor:
        return False
    value = threshold_at(run, state.threshold, float(run.spent), n_leader, n_rival)
    state.floor = floor_from(state.threshold, value, min(n_leader, n_rival))
    return z > value


@device
def _is_ready(run: Run, state: State) -> bool:
    while state.ready < run.k and run.used[state.ready] >= state.n0:
        state.ready += 1
    if state.ready < run.k:
        return False
    for i in range(run.k):
        state.means.values[i] = state.mean[i]
    build(state.means, run.k)
    state.leader = i64(winner(run, state.means))
    return True


@inline
def _leader_of_a_users_rule(run: Run, state: State) -> int:
    mean = state.mean[u64(run.last)]
    put(state.means, run.last, mean)
    may_change = run.last == state.leader or mean >= top(state.means)
    return i64(winner(run, state.means)) if may_change else state.leader


@inline
def _should_stop(run: Run, state: State) -> bool:
    """After each observation."""
    if state.leader != NONE:
        leader = _leader_of_a_users_rule(run, state) if state.calls_back else state.steps.leader
        if leader != state.leader:
            state.leader = leader
            state.floor = -math.inf
    elif not _is_ready(run, state):
        return False
    for _ in range(run.k):
        if state.witness != state.leader and not _is_beaten(run, state, state.witness):
            return False
        state.witness = state.witness + 1 if state.witness + 1 < run.k else 0
        state.floor = -math.inf
    run.selected = state.leader
    state.has_stopped = True
    return True


@kernel
def intercept(run: Run, state: State) -> int:
    """In the place of the driver's `supply`."""
    if run.n_asked:
        return call(state.supply, run, state.supplier)
    run.budget += 1
    return MORE if _should_stop(run, state) else DONE


@inline
def _run_a_users_rule(run: Run, state: State) -> int:
    state.supply = run.supply
    state.supplier = run.supplier
    run.supply = state.intercept
    run.supplier = state.address_of_self
    status = call(state.rule, run, state.of_rule)
    run.supply = state.supply
    run.supplier = state.supplier
    return DONE if state.has_stopped else status


@inline
def _run_a_rule(run: Run, state: State) -> int:
    while True:
        status = call(state.rule, run, state.of_rule)
        if status != DONE or run.truncated or _should_stop(run, state):
            return status
        run.budget = run.spent + 1


@kernel
def advance(run: Run, state: State) -> int:
    if run.phase == 0:
        run.budget = 1
        state.leader = NONE
        state.ready = state.witness = state.has_stopped = 0
        state.floor = -math.inf
    status = _run_a_users_rule(run, state) if state.calls_back else _run_a_rule(run, state)
    run.tie = 0
    return FAILED if run.fault else status
