"""BIZ for unequal or unknown variances: n_i is kept in proportion to σ²_i, and q_i ∝ exp(δ X̄_i Σn_l / Σσ²_l)."""

import math

from rands_kernels.base.casts import u64
from rands_kernels.base.elementary import exp
from rands_kernels.base.jit import MORE, device, kernel
from rands_kernels.base.simd import LANES, load, store
from rands_kernels.base.struct import Reals, Struct, Systems
from rands_kernels.frames.paced import Paced, new_paced, observe, padded, request, select_largest_mean, start
from rands_kernels.run import NEVER, Run, ahead


class State(Struct):
    paced: Paced
    n0: int  # 1 if the variances are known
    delta: float
    c: float
    pcs: float
    goal: float
    weight: Reals
    doomed: Systems
    wanted: Reals


def init(k: int, n0: int, delta: float, c: float, pcs: float) -> State:
    return State(paced=new_paced(k), n0=n0, delta=delta, c=c, pcs=pcs, weight=padded(k), doomed=k, wanted=k)


@device
def _screen(run: Run, state: State) -> bool:
    """Returns whether to go on."""
    paced, weight = state.paced, state.weight
    top, counts, variances, mass, n = -math.inf, 0.0, 0.0, 0.0, 0
    for p in range(run.n_alive):
        top, counts, variances = max(top, paced.mean[p]), counts + paced.count[p], variances + paced.variance[p]
    if variances == 0.0:
        return False
    for p in range(0, run.n_alive, LANES):
        store(weight, p, exp((load(paced.mean, p) - top) * (state.delta * counts / variances)))
    for p in range(run.n_alive):
        mass += weight[p]
    if mass * state.goal <= 1.0:
        return False
    for p in range(run.n_alive):
        state.doomed[u64(n)] = p
        n += weight[p] <= state.c * mass
    remaining = run.n_alive
    while n:
        lowest = 0
        for q in range(1, n):
            p, other = state.doomed[q], state.doomed[lowest]
            if ahead(run, run.alive[other], paced.mean[other], run.alive[p], paced.mean[p]):
                lowest = q
        p = state.doomed[lowest]
        if weight[p] > state.c * mass:
            break
        run.left[run.alive[p]] = run.stage
        state.goal *= mass / (mass - weight[p])
        mass, n, remaining = mass - weight[p], n - 1, remaining - 1
        state.doomed[lowest] = state.doomed[n]
    return remaining > 1


@device
def _pace(run: Run, state: State) -> bool:
    """Move n_i/σ²_i on from its least value, by one observation of a survivor of average variance."""
    paced, fastest, variances, n = state.paced, 0.0, 0.0, 0
    for p in range(run.n_alive):
        if run.left[run.alive[p]] == NEVER:
            fastest, variances, n = (
                max(fastest, paced.variance[p] / paced.count[p]),
                variances + paced.variance[p],
                n + 1,
            )
    clock = 1.0 / fastest + n / variances
    for p in range(run.n_alive):
        state.wanted[p] = clock * paced.variance[p] * (1.0 - 1e-12)  # so that rounding adds no observation
    return variances > 0.0


@kernel
def advance(run: Run, state: State) -> int:
    paced = state.paced
    if run.phase == 0:
        start(run, paced, state.n0)
        state.goal = state.pcs
    while observe(run, paced):
        if state.n0 == 1:
            for p in range(run.n_alive):
                paced.variance[p] = run.variances[run.alive[p]]
        if not (_screen(run, state) and _pace(run, state) and request(run, paced, state.wanted)):
            return select_largest_mean(run, paced)
    return MORE
