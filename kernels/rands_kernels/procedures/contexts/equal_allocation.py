"""Equal allocation in contexts: so many observations of every cell, and then the answer of the sample means."""

from rands_kernels.base.jit import DONE, MORE, kernel
from rands_kernels.base.struct import Struct
from rands_kernels.frames.bulk import Totals, commit, gather_sums, new_totals, start, sum_of, want
from rands_kernels.frames.cells import answer_everywhere, answer_in_context, best_at_its_worst, best_in_context
from rands_kernels.run import Run


class State(Struct):
    totals: Totals
    m: int
    is_for_each: int


def init(cells: int, m: int, is_for_each: bool) -> State:
    return State(totals=new_totals(cells), m=m, is_for_each=is_for_each)


@kernel
def advance(run: Run, state: State) -> int:
    if run.phase == 0:
        start(run, state.totals)
    if run.n_asked == 0:  # at the start, or with a larger budget
        for cell in range(run.k):
            want(run, cell, run.budget // run.k)
        commit(run)
        run.switches = run.k
    if not gather_sums(run, state.totals):
        return MORE
    for cell in range(run.k):
        run.estimates[cell] = sum_of(state.totals, cell)
    if state.is_for_each:
        for j in range(state.m):
            answer_in_context(run, best_in_context(run, run.estimates, j, state.m), state.m)
    else:
        answer_everywhere(run, best_at_its_worst(run, run.estimates, state.m), state.m)
    return DONE
