"""Equal allocation: ⌊budget/k⌋ observations of each system, and then the largest mean."""

from rands_kernels.base.jit import MORE, kernel
from rands_kernels.base.struct import Struct
from rands_kernels.frames.bulk import Totals, commit, gather_sums, new_totals, select_largest_mean, start, want
from rands_kernels.run import Run


class State(Struct):
    totals: Totals


def init(k: int) -> State:
    return State(totals=new_totals(k))


@kernel
def advance(run: Run, state: State) -> int:
    if run.phase == 0:
        start(run, state.totals)
    if run.n_asked == 0:  # at the start, or with a larger budget
        for i in range(run.k):
            want(run, i, run.budget // run.k)
        commit(run)
        run.switches = run.k
    return select_largest_mean(run, state.totals) if gather_sums(run, state.totals) else MORE
