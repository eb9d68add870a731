"""Dudewicz and Zaino's heuristic for autocorrelated output (Dudewicz 1976, equations 5 to 8)."""

from rands_kernels.base.jit import MORE, device, kernel
from rands_kernels.base.simd import LANES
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
    h: float
    delta: float
    t: float
    sample: Matrix


def init(k: int, n0: int, h: float, delta: float, t: float) -> State:
    return State(totals=new_totals(k), n0=n0, h=h, delta=delta, t=t, sample=(k, n0 + -n0 % LANES))


@device
def _total_size(run: Run, state: State, i: int) -> int:
    n0 = state.n0
    centre(state.sample, i, n0)
    squares = products = previous = 0.0
    for j in range(n0):
        deviation = state.sample[i, j]
        squares, products, previous = squares + deviation**2, products + deviation * previous, deviation
    m = max(n0, size((state.h / state.delta) ** 2 * squares / (n0 - 1)))
    rho = products / squares
    if squares == 0.0 or rho**2 <= (1.0 - rho**2) * state.t**2 / (n0 - 3):
        return m  # a constant, or the interval for ρ holds 0
    return size(m * (1.0 + rho) / (1.0 - rho))


@kernel
def advance(run: Run, state: State) -> int:
    if run.phase < 2:
        if not recorded_first_stage(run, state.totals, state.n0, state.sample):
            return MORE
        for i in range(run.k):
            want(run, i, _total_size(run, state, i))
        commit(run)
    return select_largest_mean(run, state.totals) if gather_sums(run, state.totals) else MORE
