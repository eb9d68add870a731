"""Two stages with N_i = max(n0, ⌈h²S²_i/δ²⌉): Rinott's procedure, and Damerdji et al.'s with another h."""

from rands_kernels.base.jit import MORE, kernel
from rands_kernels.base.struct import Struct
from rands_kernels.frames.bulk import (
    Totals,
    commit,
    gather,
    new_totals,
    select_largest_mean,
    size,
    start_with,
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
    if run.phase == 0:
        start_with(run, totals, state.n0)
    if run.phase == 1:
        if not gather(run, totals, True):
            return MORE
        for i in range(run.k):
            want(run, i, size((state.h / state.delta) ** 2 * variance(run, totals, i)))
        commit(run)
        run.phase, run.whisker = 2, state.delta
    return select_largest_mean(run, totals) if gather(run, totals, False) else MORE
