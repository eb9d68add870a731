"""Li, Fan and Hong's explore-first greedy procedure: n0 observations of each system, then always the largest mean."""

from rands_kernels.base.jit import DONE, MORE, kernel
from rands_kernels.base.struct import Reals, Struct
from rands_kernels.frames.bulk import Totals, gather_sums, new_totals, start_with, sum_of
from rands_kernels.frames.single import is_capped, lacks, take
from rands_kernels.frames.tournament import Tournament, build, new_tournament, put, runner_up, winner
from rands_kernels.run import NONE, Run


class State(Struct):
    totals: Totals
    n0: int
    budget: int
    sums: Reals
    means: Tournament


def init(k: int, n0: int, budget: int) -> State:
    return State(totals=new_totals(k), n0=n0, budget=budget, sums=k, means=new_tournament(k))


@kernel
def advance(run: Run, state: State) -> int:
    if run.phase == 0:
        start_with(run, state.totals, state.n0)
    if run.phase == 1:
        if not gather_sums(run, state.totals):
            return MORE
        for i in range(run.k):
            state.sums[i] = sum_of(state.totals, i)
            state.means.values[i] = state.sums[i] / state.n0
        build(state.means, run.k)
        run.phase = 2
        run.last = NONE
    while True:
        i = winner(run, state.means)
        if run.spent == state.budget or is_capped(run):
            run.selected = i
            return DONE
        if lacks(run, i):
            return MORE
        second = runner_up(state.means, i)
        last = run.used[i] + min(run.have[i] - run.used[i], min(state.budget, run.cap) - run.spent)
        total = state.sums[i] + take(run, i)
        while run.used[i] < last and total / run.used[i] > second:  # it still leads, so the tournament can wait
            total += take(run, i)
        state.sums[i] = total
        put(state.means, i, total / run.used[i])
