"""The shared estimator. All means are μ but the best's, which is μ + Δ, and all variances are σ².

If the best's place is uniformly random, the chance that it is i, given the run so far, is in proportion to the weight

    w_i(Δ) = exp(Δ (S_i - n_i (μ + Δ/2)) / σ²),

over all k systems. A run's value is the sum of each system's chance at the moment at which it leaves.

Where errors come from a best system that is seldom so slow, each run may draw its lead d from several, of which Δ is
the first. System i then adds w_i(Δ) over the mean, over those leads, of Σ w_j(d).
"""

import numpy as np

from rands_kernels.base.casts import u64
from rands_kernels.base.elementary import exp
from rands_kernels.base.jit import DONE, call, inline, kernel
from rands_kernels.base.simd import LANES, load, store
from rands_kernels.base.struct import Reals, Struct
from rands_kernels.sharp.moment import PLACE, Moment
from rands_kernels.streams.philox import words


class State(Struct):
    others: float  # μ
    variance: float
    leads: Reals
    shuffles: int  # whether to draw the best's place for each run
    best: int  # its place
    unit: float  # the logarithm of the largest weight so far, by which all are divided
    gone: float  # the weights of those who left before
    weights: Reals  # by lead, and in the order of `systems`; with room for one more and a whole vector


def init(best: int, merits: Reals, variance: float, shuffles: bool, shares_of_lead: tuple[float, ...]) -> State:
    leads = np.ptp(merits) * np.array(shares_of_lead)
    room = len(leads) * len(merits) + LANES
    return State(others=merits.min(), variance=variance, leads=leads, shuffles=shuffles, best=best, weights=room)


@kernel
def begin(moment: Moment, state: State) -> int:
    state.unit = state.gone = 0.0
    means = moment.means
    high, low, lot, _ = words(moment.seed, moment.macrorep, PLACE, 0, 0)
    if state.shuffles:
        place = ((high << 31) + (low >> 1)) % len(means)
        means[place], means[state.best] = means[state.best], means[place]
        state.best = place
    if len(state.leads) > 1:
        means[state.best] = moment.sign * (state.others + state.leads[lot * len(state.leads) >> 32])
    return DONE


@inline
def _find_weights(moment: Moment, state: State) -> None:
    weights = state.weights
    unit = state.unit
    n = 0
    for lead in state.leads:
        rate = lead / state.variance
        middle = state.others + lead / 2
        for p in range(moment.count):
            i = moment.systems[p]
            log = weights[u64(n)] = rate * (moment.sums[i] - moment.need[i] * middle)
            unit = max(unit, log)
            n += 1
    weights[u64(n)] = state.unit
    for p in range(0, n + 1, LANES):
        store(weights, p, exp(load(weights, p) - unit))
    state.unit = unit
    state.gone *= weights[u64(n)]  # the old unit, in the new one


@inline
def _totals(moment: Moment, state: State, lead: int) -> tuple[float, float]:
    """The weights at the lead of that number: of all who were still there, and of those who leave."""
    present = leaving = 0.0
    for p in range(moment.count):
        weight = state.weights[u64(lead * moment.count + p)]
        present += weight
        leaving += weight * moment.leaves[moment.systems[p]]
    return present, leaving


@kernel
def weigh(moment: Moment, state: State) -> int:
    call(moment.read, moment, moment.reader)
    _find_weights(moment, state)
    everybody = state.gone
    at_stake = 0.0
    for lead in range(len(state.leads)):
        present, leaving = _totals(moment, state, lead)
        everybody += present
        state.gone += leaving
        if lead == 0:
            at_stake = leaving
    moment.error += len(state.leads) * at_stake / everybody
    return DONE
