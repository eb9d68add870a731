"""Two stages with N_i = max(n0, ⌈h²S²_i/δ²⌉): Rinott's procedure, and Damerdji et al.'s with another h."""

from rands_kernels.base.jit import MORE, kernel
from rands_kernels.base.struct import Struct
from rands_kernels.frames.bulk import (
    Totals,
    commit,
    first_stage,
    gather_sums,
    new_totals,
    select_largest_mean,
    size,
    variance,
    want,
)
from rands_kernels.run import Run


class State(Struct):
    totals: Totals
    n0: int
    h: float
    delta: float


def init(k: int, n0: int, h: float, delta: float) -> State:
    return State(totals=new_totals(k), n0=n0, h=h, delta=delta)


@kernel
def advance(run: Run, state: State) -> int:
    totals = state.totals
    if run.phase < 2:
        if not first_stage(run, totals, state.n0):
            return MORE
        for i in range(run.k):
            want(run, i, size((state.h / state.delta) ** 2 * variance(run, totals, i)))
        commit(run)
        run.whisker = state.delta
    return select_largest_mean(run, totals) if gather_sums(run, totals) else MORE
