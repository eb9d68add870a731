"""The good selection procedure of Ni, Ciocan, Henderson and Hunter.

After n0 observations come up to r̄ rounds, with batches of ⌈β S_i / mean S⌉. With 1/τ_il = S²_i/n_i + S²_l/n_l, i leaves
after round r (0 included) if τ_il(r) (X̄_l - X̄_i) > η √((n0 - 1) τ_il(r̄)). The survivors get Rinott's sizes.
"""

import math

from rands_kernels.base.jit import MORE, device, inline, kernel
from rands_kernels.base.struct import Ints, Reals, Struct, Systems
from rands_kernels.frames.bulk import (
    Totals,
    commit,
    first_stage,
    gather_sums,
    mean,
    new_totals,
    select_largest_mean,
    size,
    variance,
    want,
)
from rands_kernels.frames.order import sort
from rands_kernels.run import Run, compact

_ROUNDS, _RINOTT = 2, 3


class State(Struct):
    totals: Totals
    n0: int
    rounds: int  # r̄
    beta: float
    width: float  # η √(n0 - 1)
    ratio: float  # h²/δ²
    variance: Reals
    batch: Ints
    now: Reals  # S²_i/n_i
    last: Reals  # the same after round r̄
    rivals: Systems


def init(k: int, n0: int, rounds: int, beta: float, width: float, ratio: float) -> State:
    lists = dict.fromkeys(("variance", "batch", "now", "last", "rivals"), k)
    return State(totals=new_totals(k), n0=n0, rounds=rounds, beta=beta, width=width, ratio=ratio, **lists)


@inline
def _beats(run: Run, state: State, l: int, i: int) -> bool:
    """For l ahead of i."""
    lead, now = run.estimates[l] - run.estimates[i], state.now[i] + state.now[l]
    return now == 0.0 or lead * math.sqrt(state.last[i] + state.last[l]) > state.width * now


@device
def _size_batches(run: Run, state: State) -> None:
    deviations = 0.0
    for i in range(run.k):
        state.variance[i] = variance(run, state.totals, i)
        deviations += math.sqrt(state.variance[i])
    for i in range(run.k):
        share = math.sqrt(state.variance[i]) * run.k / deviations if deviations else 0.0
        state.batch[i] = size(state.beta * share * (1.0 - 1e-12))  # so that rounding adds no observation
        state.last[i] = state.variance[i] / (state.n0 + state.rounds * state.batch[i])


@inline
def _least_lead(state: State, stretch: float, now: float) -> float:
    """If every `now` is at least `stretch` times its `last`, no smaller lead eliminates in a pair with this sum."""
    return state.width * math.sqrt(stretch * now) * (1.0 - 1e-12) if now else 0.0


@device
def _screen(run: Run, state: State) -> None:
    means, stretch, least, bottom, n = run.estimates, math.inf, math.inf, math.inf, 0
    for p in range(run.n_alive):
        i = run.alive[p]
        means[i], state.now[i] = mean(run, state.totals, i), state.variance[i] / run.used[i]
        least, bottom = min(least, state.now[i]), min(bottom, means[i])
        if state.last[i]:
            stretch = min(stretch, state.now[i] / state.last[i])
    for p in range(run.n_alive):
        l = state.rivals[n] = run.alive[p]
        n += means[l] - bottom > _least_lead(state, stretch, state.now[l] + least)
    sort(run, state.rivals, means, n)
    for p in range(run.n_alive):
        i = run.alive[p]
        lead = _least_lead(state, stretch, state.now[i] + least)
        for q in range(n):
            if means[state.rivals[q]] - means[i] <= lead:
                break
            if _beats(run, state, state.rivals[q], i):
                run.left[i] = run.stage
                break
    compact(run)


@kernel
def advance(run: Run, state: State) -> int:
    totals = state.totals
    if run.phase < _ROUNDS:
        if not first_stage(run, totals, state.n0):
            return MORE
        _size_batches(run, state)
    while gather_sums(run, totals):
        if run.phase == _ROUNDS:
            _screen(run, state)
        if run.phase == _RINOTT or run.n_alive == 1:
            return select_largest_mean(run, totals)
        run.phase = _ROUNDS if run.stage <= state.rounds else _RINOTT
        for p in range(run.n_alive):
            i = run.alive[p]
            want(
                run, i, run.used[i] + state.batch[i] if run.phase == _ROUNDS else size(state.ratio * state.variance[i])
            )
        if not commit(run):
            return select_largest_mean(run, totals)
    return MORE
