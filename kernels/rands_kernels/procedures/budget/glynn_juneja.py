"""Glynn and Juneja's oracle: sample the system that is furthest behind its optimal share w, the largest w/n.

Equal systems have equal shares, so ties are the rule. The scores are therefore seated in the order of priority.
"""

import math

from rands_kernels.base.casts import i64, u64
from rands_kernels.base.jit import device, inline, kernel
from rands_kernels.base.struct import Reals, Struct, Systems
from rands_kernels.frames.order import sort
from rands_kernels.frames.stepwise import Steps, new_steps, stepwise
from rands_kernels.frames.tournament import build, first_winner, put
from rands_kernels.run import Run, ticket

_HALVINGS = 100


class State(Struct):
    steps: Steps
    shares: Reals
    tickets: Reals
    seated: Systems  # who is at each leaf
    seat: Systems  # and the reverse


def init(k: int, n0: int) -> State:
    return State(steps=new_steps(k, n0), shares=k, tickets=k, seated=k, seat=k)


@device
def _solve(means: Reals, variances: Reals, b: int, shares: Reals) -> None:
    """As `planning.optimal_shares`, but for a common factor. With w_b = σ²_b/y, w_i = σ²_i/(d²_i - y)."""
    low, high, widest = 0.0, math.inf, 0.0
    for i in range(len(means)):
        widest = max(widest, means[b] - means[i])
    least_gap = 1e-6 * widest or 1.0
    for i in range(len(means)):
        shares[i] = max(means[b] - means[i], least_gap) ** 2
        high = min(high, shares[i]) if i != b else high
    y = 0.0
    for _ in range(_HALVINGS):
        y, of_rivals = (low + high) / 2, 0.0
        if not low < y < high:
            break
        for i in range(len(means)):
            of_rivals += variances[i] / (shares[i] - y) ** 2 if i != b else 0.0
        low, high = (y, high) if variances[b] > of_rivals * y * y else (low, y)
    for i in range(len(means)):
        shares[i] = variances[i] / (shares[i] - low) if i != b else variances[b] / high


@inline
def _first_largest(values: Reals) -> int:
    best = 0
    for i in range(len(values)):
        best = i if values[i] > values[best] else best
    return best


@inline
def _choose(run: Run, state: State) -> int:
    return i64(state.seated[u64(first_winner(state.steps.scores))])


@inline
def _rescore(run: Run, state: State, i: int) -> None:
    put(state.steps.scores, i64(state.seat[u64(i)]), state.shares[u64(i)] / state.steps.count[u64(i)])


@inline
def _rescore_all(run: Run, state: State) -> None:
    steps = state.steps
    if run.last >= 0:
        _rescore(run, state, run.last)
        return
    if run.changed:
        _solve(run.means, run.variances, _first_largest(run.means), state.shares)
    for i in range(run.k):
        state.seated[i], state.tickets[i] = i, ticket(run, i, 0)
    sort(run, state.seated, state.tickets, run.k)
    for p in range(run.k):
        i = state.seated[p]
        state.seat[i], steps.scores.values[p] = p, state.shares[i] / steps.count[i]
    build(steps.scores, run.k)


_spend = stepwise(_choose, _rescore, _rescore_all)


@kernel
def advance(run: Run, state: State) -> int:
    return _spend(run, state)
