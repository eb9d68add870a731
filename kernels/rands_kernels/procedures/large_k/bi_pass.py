"""Pei, Nelson and Hunter's bi-PASS: each system is compared with the survivors' average, not with the others.

With t = n/S²_i from the first stage's variance, i leaves when t (μ̂ - X̄_i) >= g(t).
"""

from rands_kernels.base.jit import MORE, inline, kernel
from rands_kernels.base.struct import Reals, Struct
from rands_kernels.frames.boundary import is_outside
from rands_kernels.frames.bulk import (
    Totals,
    commit,
    first_stage,
    gather_sums,
    mean,
    new_totals,
    select_largest_mean,
    variance,
    want,
)
from rands_kernels.run import Run, compact


class State(Struct):
    totals: Totals
    n0: int
    c: float
    batch: int
    budget: int
    subset_size: int
    most_each: int
    variance: Reals


def init(k: int, n0: int, c: float, batch: int, budget: int, subset_size: int, most_each: int) -> State:
    ends = {"budget": budget, "subset_size": subset_size, "most_each": most_each}
    return State(totals=new_totals(k), n0=n0, c=c, batch=batch, variance=k, **ends)


@inline
def _screen(run: Run, state: State, n: int) -> None:
    means, origin, average = run.estimates, mean(run, state.totals, run.alive[0]), 0.0
    for p in range(run.n_alive):
        i = run.alive[p]
        means[i] = mean(run, state.totals, i) - origin  # so that equal means are exactly average
        average += means[i]
    average /= run.n_alive
    for p in range(run.n_alive):
        i = run.alive[p]
        if is_outside(average - means[i], state.variance[i], n, state.c):
            run.left[i] = run.stage
    compact(run)


@kernel
def advance(run: Run, state: State) -> int:
    totals = state.totals
    if run.phase < 2:
        if not first_stage(run, totals, state.n0):
            return MORE
        for i in range(run.k):
            state.variance[i] = variance(run, totals, i)
    while gather_sums(run, totals):
        n = run.used[run.alive[0]]
        _screen(run, state, n)
        more = min(state.batch, (state.budget - run.spent) // run.n_alive)
        if run.n_alive <= state.subset_size or more == 0:
            return select_largest_mean(run, totals)
        for p in range(run.n_alive):
            want(run, run.alive[p], n + more)
        run.truncated = n >= state.most_each
        if run.truncated or not commit(run):
            return select_largest_mean(run, totals)
    return MORE
