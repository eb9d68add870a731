"""BIZ for unequal or unknown variances: n_i is kept in proportion to σ²_i, and q_i ∝ exp(β X̄_i), β = δ Σn_l / Σσ²_l.

Stop when max q >= P. Otherwise, while min q <= c, drop that system and divide P by 1 - min q. Then move the least
n_i/σ²_i on by one observation of a survivor of average variance.

Most stages sample few systems, and only those are touched: sums are kept up to date, and tournaments find the lowest
and the due. Systems sit at their places in `alive`, from which the eliminated are taken out only at a recount.
"""

import math

from rands_kernels.base.casts import i64, u64
from rands_kernels.base.jit import MORE, device, inline, kernel
from rands_kernels.base.simd import LANES, load, splat, store
from rands_kernels.base.struct import Reals, Struct, Systems
from rands_kernels.frames import softmax as q
from rands_kernels.frames.order import sort
from rands_kernels.frames.paced import Paced, ask, commit, new_paced, observe_asked, padded, select_largest_mean, start
from rands_kernels.frames.softmax import Softmax, new_softmax
from rands_kernels.frames.tournament import Tournament, at_least, build, new_tournament, put, repair, top
from rands_kernels.run import NEVER, Run


class State(Struct):
    paced: Paced
    n0: int  # 1 if the variances are known
    delta: float
    c: float
    pcs: float
    goal: float  # P

    survivors: int
    counts: float  # Σn_l
    variances: float  # Σσ²_l
    recount_at: float  # where that sum has lost two bits
    highest: float  # no mean is above it
    softmax: Softmax

    seat: Systems
    mean: Reals
    variance: Reals
    count: Reals
    weight: Reals  # exp(u_i) of `Softmax`
    lowness: Tournament  # -X̄_i
    urgency: Tournament  # σ²_i/n_i
    seats: Systems  # of those sampled in this stage
    fresh: Reals  # their weights
    doomed: Systems


def init(k: int, n0: int, delta: float, c: float, pcs: float) -> State:
    lists = dict.fromkeys(("seat", "mean", "variance", "count", "weight", "seats", "fresh", "doomed"), padded(k))
    trees = {"lowness": new_tournament(k), "urgency": new_tournament(k)}
    return State(paced=new_paced(k), n0=n0, delta=delta, c=c, pcs=pcs, softmax=new_softmax(), **lists, **trees)


@kernel
def advance(run: Run, state: State) -> int:
    paced = state.paced
    if run.phase == 0:
        start(run, paced, state.n0)
        state.goal = state.pcs
    while observe_asked(run, paced):
        _update(run, state)
        if not (_screen(run, state) and _pace(run, state)):
            return select_largest_mean(run, paced)
    return MORE


@inline
def _screen(run: Run, state: State) -> bool:
    """Returns whether to go on."""
    softmax, exact = state.softmax, False
    while True:  # twice at most
        beta, lowest = state.delta * state.counts / state.variances, -top(state.lowness)
        if exact or (state.variances > state.recount_at and q.is_accurate(softmax, beta, lowest, state.highest)):
            mass = q.mass(softmax, beta)
            if state.variances > 0.0 and mass * state.goal > q.weight(softmax, state.highest, beta):
                break
            if exact:
                return False
        _recount(run, state)
        exact = True
    if q.weight(softmax, lowest, beta) <= state.c * mass:
        _drop(run, state, beta, mass)
    return state.survivors > 1


@device
def _drop(run: Run, state: State, beta: float, mass: float) -> None:
    softmax, depth = state.softmax, math.log(state.c * mass) / beta
    n = at_least(state.lowness, -(softmax.centre + depth) - 1e-9 / beta - 1e-15 * abs(softmax.centre))
    for p in range(n):
        i = state.doomed[p] = run.alive[state.lowness.found[p]]
        run.estimates[i] = state.mean[state.seat[i]]
    sort(run, state.doomed, run.estimates, n)
    for p in range(n - 1, -1, -1):
        i = state.doomed[p]
        weight = q.weight(softmax, run.estimates[i], beta)
        if weight > state.c * mass:
            break
        state.goal *= mass / (mass - weight)
        mass -= weight
        _leave(run, state, i)


@inline
def _pace(run: Run, state: State) -> bool:
    if state.variances <= state.recount_at or 2 * state.survivors < run.n_alive:
        _recount(run, state)
    if state.variances == 0.0:
        return False
    paced, clock = state.paced, 1.0 / top(state.urgency) + state.survivors / state.variances
    for p in range(at_least(state.urgency, 1.0 / clock)):
        seat = state.seats[u64(paced.n_sampled)] = state.urgency.found[p]
        ask(run, paced, run.alive[seat], clock * state.variance[seat] * (1.0 - 1e-12))  # rounding adds no observation
    return commit(run, paced)


@inline
def _update(run: Run, state: State) -> None:
    """Take in the new statistics of those who were sampled."""
    paced, softmax, n = state.paced, state.softmax, state.paced.n_seen
    if state.n0 == 1:
        for p in range(n):
            paced.variance[p] = run.variances[paced.sampled[p]]
    if run.stage == 1:
        for i in range(n):
            state.mean[i], state.variance[i], state.count[i] = paced.mean[i], paced.variance[i], paced.count[i]
        _recount(run, state)
        return
    for p in range(0, n, LANES):
        store(state.fresh, p, q.weights(softmax, load(paced.mean, p), softmax.rate))
    terms, counts, variances, highest = splat(0.0), 0.0, 0.0, state.highest
    for p in range(n):
        seat, mean, variance, count = state.seats[p], paced.mean[p], paced.variance[p], paced.count[p]
        terms += q.term(softmax, mean, state.fresh[p]) - q.term(softmax, state.mean[seat], state.weight[seat])
        counts, variances = counts + (count - state.count[seat]), variances + (variance - state.variance[seat])
        state.mean[seat], state.variance[seat], state.count[seat] = mean, variance, count
        state.weight[seat], highest = state.fresh[p], max(highest, mean)
        state.lowness.values[seat], state.urgency.values[seat] = -mean, variance / count
    q.add(softmax, terms)
    state.counts, state.variances, state.highest = state.counts + counts, state.variances + variances, highest
    state.recount_at = max(state.recount_at, state.variances / 4)
    repair(state.lowness, state.seats, n)
    repair(state.urgency, state.seats, n)


@inline
def _leave(run: Run, state: State, i: int) -> None:
    seat, run.left[i] = state.seat[i], run.stage
    state.survivors -= 1
    state.counts -= state.count[seat]
    state.variances -= state.variance[seat]
    q.add(state.softmax, q.term(state.softmax, state.mean[seat], -state.weight[seat]))
    put(state.lowness, i64(seat), -math.inf)
    put(state.urgency, i64(seat), -math.inf)


@device
def _recount(run: Run, state: State) -> None:
    """Seat the survivors again, and form every sum afresh."""
    softmax, n, counts, variances, lowest, highest = state.softmax, 0, 0.0, 0.0, math.inf, -math.inf
    for p in range(run.n_alive):
        i, mean, variance, count = run.alive[p], state.mean[p], state.variance[p], state.count[p]
        if run.left[i] == NEVER:
            seat = state.seat[i] = u64(n)
            run.alive[seat], state.mean[seat], state.variance[seat], state.count[seat] = i, mean, variance, count
            state.lowness.values[seat], state.urgency.values[seat] = -mean, variance / count
            n, counts, variances = n + 1, counts + count, variances + variance
            lowest, highest = min(lowest, mean), max(highest, mean)
    run.n_alive = state.survivors = n
    state.counts, state.variances, state.recount_at, state.highest = counts, variances, variances / 4, highest
    build(state.lowness, n)
    build(state.urgency, n)
    q.restart(softmax, state.delta * counts / variances, lowest, highest)
    for p in range(0, n, LANES):
        store(state.weight, p, q.weights(softmax, load(state.mean, p), softmax.rate))
    terms = splat(0.0)
    for p in range(n):
        terms += q.term(softmax, state.mean[p], state.weight[p])
    q.add(softmax, terms)
