"""Spending a budget in increments, in proportion to weights that the procedure gives."""

import numpy as np

from rands_kernels.base.casts import i64, u64
from rands_kernels.base.jit import device, inline
from rands_kernels.base.struct import Reals, Struct, Systems
from rands_kernels.frames.order import split
from rands_kernels.frames.paced import Paced, ask, commit, new_paced, observe_asked, padded, select_largest_mean, start
from rands_kernels.run import Run


class State(Struct):
    paced: Paced
    n0: int
    increment: int
    m: int  # these two are OCBAm's
    boundary: int
    knows_variances: int
    mean: Reals  # these three are padded so that the lanes past k get no weight
    variance: Reals
    count: Reals
    weight: Reals
    scratch: Reals
    active: Systems


def init(k: int, n0: int, increment: int, m: int = 0, boundary: int = 0, knows_variances: bool = False) -> State:
    lists = dict.fromkeys(("variance", "count", "weight", "scratch", "active"), padded(k))
    sizes = {"n0": n0, "increment": increment, "m": m, "boundary": boundary, "knows_variances": knows_variances}
    return State(paced=new_paced(k), mean=np.full(padded(k), -np.inf), **sizes, **lists)


@inline
def in_order(values: Reals, n: int) -> float:
    """From left to right. Among tied systems, the last bit of it can decide who gets a remainder."""
    result = 0.0
    for i in range(n):
        result += values[i]
    return result


@device
def apportion(run: Run, state: State, extra: int) -> tuple[int, float]:
    """Totals in proportion to the weights, leaving out whoever has more already, and rounded by largest remainder.

    The totals replace the weights of the active. Returns how many those are, and by what the last remainder won.
    """
    count = state.count
    weight = state.weight
    active = state.active
    remainder = state.scratch
    pool = float(run.spent + extra)
    mass = in_order(weight, run.k)
    if mass == 0.0:
        weight[:] = 1.0
        mass = float(run.k)
    n = 0
    before = run.k
    rate = pool / mass
    for i in range(run.k):
        active[u64(n)] = i
        n += rate * weight[i] >= count[i]
    while n != before:
        pool = float(extra)
        mass = 0.0
        for p in range(n):
            pool, mass = pool + count[active[p]], mass + weight[active[p]]
        before = n
        n = 0
        rate = pool / mass
        for p in range(before):
            i = active[u64(n)] = active[p]
            n += rate * weight[i] >= count[i]
    for p in range(n):
        i = active[p]
        target = rate * weight[i]
        if state.m:  # OCBAm's weights are often in exact ratios, which rounding must not upset
            target = np.rint(target * 2.0**20) * 2.0**-20
        whole = np.floor(target)
        weight[i] = whole
        remainder[i] = target - whole
        extra -= i64(whole - count[i])
    split(run, active, remainder, n, extra)
    least_won = 1.0
    most_lost = 0.0
    for p in range(n):
        i = active[p]
        if p < extra:
            weight[i] = weight[i] + 1.0
            least_won = min(least_won, remainder[i])
        else:
            most_lost = max(most_lost, remainder[i])
    return n, least_won - most_lost


@inline
def update(run: Run, state: State) -> bool:
    """Bring the statistics up to date, or return False if data are missing."""
    paced = state.paced
    if run.phase == 0:
        start(run, paced, state.n0)
    if not observe_asked(run, paced):
        return False
    for p in range(paced.n_seen):
        i = paced.sampled[p]
        state.mean[i] = paced.mean[p]
        state.variance[i] = run.variances[i] if state.knows_variances else paced.variance[p]
        state.count[i] = paced.count[p]
    return True


@inline
def next_increment(run: Run, state: State) -> int:
    return min(state.increment, run.budget - run.spent)


@inline
def spend(run: Run, state: State, n: int) -> bool:
    """Ask for the totals that `apportion` gave to n systems. False if they would pass the cap."""
    for p in range(n):
        ask(run, state.paced, state.active[p], state.weight[state.active[p]])
    return commit(run, state.paced)


@inline
def finish(run: Run, state: State) -> int:
    return select_largest_mean(run, state.paced)
