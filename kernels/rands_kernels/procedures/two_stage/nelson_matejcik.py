"""Nelson and Matejcik's two stages for common random numbers: one size for all, from the two-way residual variance."""

from rands_kernels.base.jit import MORE, device, kernel
from rands_kernels.base.simd import LANES, load, splat, total
from rands_kernels.base.struct import Matrix, Struct
from rands_kernels.frames.bulk import (
    Totals,
    commit,
    gather_sums,
    new_totals,
    recorded_first_stage,
    select_largest_mean,
    size,
    want,
)
from rands_kernels.frames.samples import centre
from rands_kernels.run import Run


class State(Struct):
    totals: Totals
    n0: int
    g: float
    delta: float
    sample: Matrix


def init(k: int, n0: int, g: float, delta: float) -> State:
    return State(totals=new_totals(k), n0=n0, g=g, delta=delta, sample=(k, n0 + -n0 % LANES))


@device
def _variance_of_differences(run: Run, state: State) -> float:
    """S² = 2 ΣΣ (X_ij - X̄_i· - X̄_·j + X̄_··)² / ((k - 1)(n0 - 1))."""
    for i in range(run.k):
        centre(state.sample, i, state.n0)
    squares = splat(0.0)
    for j in range(0, state.n0, LANES):
        column = splat(0.0)
        for i in range(run.k):
            column += load(state.sample, (i, j))
        column *= 1.0 / run.k
        for i in range(run.k):
            residual = load(state.sample, (i, j)) - column
            squares += residual * residual
    return 2.0 * total(squares) / ((run.k - 1) * (state.n0 - 1))


@kernel
def advance(run: Run, state: State) -> int:
    if run.phase < 2:
        if not recorded_first_stage(run, state.totals, state.n0, state.sample):
            return MORE
        n = size((state.g / state.delta) ** 2 * _variance_of_differences(run, state))
        for i in range(run.k):
            want(run, i, n)
        commit(run)
        run.whisker = state.delta
    return select_largest_mean(run, state.totals) if gather_sums(run, state.totals) else MORE
