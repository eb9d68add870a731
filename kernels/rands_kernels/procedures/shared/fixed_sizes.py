"""One stage, then the largest mean or Gupta's subset.

The size is fixed, or ⌈h²σ²/δ²⌉ with each system's own variance (Damerdji et al.) or with the largest (Bechhofer).
"""

import math

from rands_kernels.base.jit import DONE, MORE, kernel
from rands_kernels.base.struct import Struct
from rands_kernels.frames.bulk import Totals, commit, gather_sums, new_totals, select_largest_mean, size, start, want
from rands_kernels.run import Run, greatest

FIXED, COMMON, OWN = range(3)


class State(Struct):
    totals: Totals
    sizing: int
    n: int
    h: float  # Bechhofer's; 0 if there are no MCB intervals
    delta: float
    subset: int


def init(k: int, sizing: int, n: int = 0, h: float = 0.0, delta: float = 0.0, subset: bool = False) -> State:
    return State(totals=new_totals(k), sizing=sizing, n=n, h=h, delta=delta, subset=subset)


@kernel
def advance(run: Run, state: State) -> int:
    if run.phase == 0:
        start(run, state.totals)
        largest, n = greatest(run.variances, run.k) if state.h else 0.0, state.n
        for i in range(run.k):
            if state.sizing != FIXED:
                n = max(1, size((state.h / state.delta) ** 2 * (run.variances[i] if state.sizing == OWN else largest)))
            want(run, i, n)
        run.whisker = state.delta if state.sizing == OWN else max(state.h * math.sqrt(largest / n), 1e-300 * state.h)
        commit(run)
    if not gather_sums(run, state.totals):
        return MORE
    select_largest_mean(run, state.totals)
    if state.subset:
        for i in range(run.k):
            if run.estimates[i] < run.estimates[run.selected] - run.whisker:
                run.left[i] = 1
    return DONE
