"""Equal allocation: ⌊budget/k⌋ observations of each system, and then the largest mean, or the largest m."""

from rands_kernels.base.jit import DONE, MORE, device, kernel
from rands_kernels.base.struct import Struct
from rands_kernels.frames.bulk import Totals, commit, gather_sums, new_totals, select_largest_mean, start, sum_of, want
from rands_kernels.frames.order import split
from rands_kernels.run import NEVER, Run, leader


class State(Struct):
    totals: Totals
    m: int


def init(k: int, m: int) -> State:
    return State(totals=new_totals(k), m=m)


@device
def _keep_the_largest(run: Run, state: State) -> int:
    for i in range(run.k):
        run.estimates[i] = sum_of(state.totals, i)
    split(run, run.alive, run.estimates, run.k, state.m)
    for p in range(run.k):
        run.left[run.alive[p]] = NEVER if p < state.m else run.stage
    run.selected = leader(run, run.estimates)
    return DONE


@kernel
def advance(run: Run, state: State) -> int:
    if run.phase == 0:
        start(run, state.totals)
    if run.n_asked == 0:  # at the start, or with a larger budget
        for i in range(run.k):
            want(run, i, run.budget // run.k)
        commit(run)
        run.switches = run.k
    if not gather_sums(run, state.totals):
        return MORE
    return select_largest_mean(run, state.totals) if state.m == 1 else _keep_the_largest(run, state)
