"""Sample everybody until n >= h²S²(n)/δ², with S² the pooled variance (handbook, section 6.1).

The pooled sum of squares never falls, so the rule cannot stop before the first n at which it would with today's sum.
Going straight there takes no observation that stage-by-stage sampling would not.
"""

import math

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
    ratio: float  # h²/δ²


def init(k: int, n0: int, h: float, delta: float) -> State:
    return State(totals=new_totals(k), n0=n0, ratio=(h / delta) ** 2)


@kernel
def advance(run: Run, state: State) -> int:
    if run.phase == 0:
        start_with(run, state.totals, state.n0)
    while gather(run, state.totals, True):
        n, pooled = run.used[0], 0.0
        for i in range(run.k):
            pooled += variance(run, state.totals, i) / run.k
        if n < state.ratio * pooled:
            earliest = size(0.5 + math.sqrt(0.25 + state.ratio * pooled * (n - 1)) - 1e-6)
            for i in range(run.k):
                want(run, i, max(n + 1, earliest))
        if not (run.n_asked and commit(run)):
            return select_largest_mean(run, state.totals)
    return MORE
