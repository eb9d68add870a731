"""The shared estimator. All means are μ but the best's, which is μ + Δ, and all variances are σ².

If the best's place is uniformly random, the chance that it is i, given the run so far, is in proportion to the weight

    w_i(Δ) = exp(Δ (S_i - n_i (μ + Δ/2)) / σ²),

over all k systems. A run's value is the sum of each system's chance at the moment at which it leaves.

Some procedures err mostly where the best is slow and a rival is fast, which is rare. Each run may then be drawn, with
equal chances, from the stated means or with two systems that both lead by one of some smaller d. In place of the sum of
the weights, the divisor is the mean of that sum and, for each d, of Σ w_i(d) w_j(d) / (k - 1) over all i ≠ j.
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
    top: float  # μ + Δ
    variance: float
    leads: Reals  # Δ, and then each d
    shuffles: int  # whether to draw the best's place for each run
    best: int  # its place
    rival: int

    unit: float  # the logarithm of the largest weight so far, by which all are divided
    gone: Reals  # by lead: the sum of the weights of those who left before ...
    gone_pairs: Reals  # ... and of their products, for i < j
    weights: Reals  # by lead, and in the order of `systems`; with room for two more and a whole vector


def init(best: int, merits: Reals, variance: float, shuffles: bool, near_misses: tuple[float, ...]) -> State:
    """The last are each d, as a share of Δ."""
    leads = np.ptp(merits) * np.array([1.0, *near_misses])
    sums = {"gone": len(leads), "gone_pairs": len(leads), "weights": len(leads) * len(merits) + 2 + LANES}
    means = {"others": merits.min(), "top": merits[best], "leads": leads}
    return State(variance=variance, shuffles=shuffles, best=best, **means, **sums)


@inline
def _below(moment: Moment, draw: int, n: int) -> int:
    """Uniform on 0 to n - 1."""
    high, low, _, _ = words(moment.seed, moment.macrorep, PLACE, 0, draw)
    return ((high << 31) + (low >> 1)) % n


@inline
def _draw_means(moment: Moment, state: State) -> None:
    means = moment.means
    k = len(means)
    means[state.best] = means[state.rival] = moment.sign * state.others
    if state.shuffles:
        state.best = _below(moment, 0, k)
    means[state.best] = moment.sign * state.top
    lead = _below(moment, 1, len(state.leads))
    if lead:
        state.rival = (state.best + 1 + _below(moment, 2, k - 1)) % k
        means[state.best] = means[state.rival] = moment.sign * (state.others + state.leads[lead])


@kernel
def begin(moment: Moment, state: State) -> int:
    state.unit = 0.0
    for lead in range(len(state.leads)):
        state.gone[lead] = state.gone_pairs[lead] = 0.0
    if state.shuffles or len(state.leads) > 1:
        _draw_means(moment, state)
    return DONE


@inline
def _find_weights(moment: Moment, state: State) -> float:
    """Returns what a weight of 1 has become."""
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
    weights[n] = state.unit
    weights[n + 1] = 0.0
    for p in range(0, n + 2, LANES):
        store(weights, p, exp(load(weights, p) - unit))
    state.unit = unit
    old_unit = weights[n]
    for lead in range(len(state.leads)):
        state.gone[lead] *= old_unit
        state.gone_pairs[lead] *= old_unit * old_unit
    return weights[n + 1]


@inline
def _sum_of_pairs(moment: Moment, state: State, lead: int) -> float:
    """Of w_i w_j over all i < j, at the lead of that number. Those who leave are added to the gone."""
    everybody = gone = state.gone[lead]
    pairs = gone_pairs = state.gone_pairs[lead]
    for p in range(moment.count):
        weight = state.weights[u64(lead * moment.count + p)]
        leaving = weight * moment.leaves[moment.systems[p]]
        pairs += weight * everybody
        everybody += weight
        gone_pairs += leaving * gone
        gone += leaving
    state.gone[lead] = gone
    state.gone_pairs[lead] = gone_pairs
    return pairs


@kernel
def weigh(moment: Moment, state: State) -> int:
    call(moment.read, moment, moment.reader)
    one = _find_weights(moment, state)
    divisor = state.gone[0]
    leaving = 0.0
    for p in range(moment.count):
        divisor += state.weights[p]
        leaving += state.weights[p] * moment.leaves[moment.systems[p]]
    state.gone[0] += leaving
    for lead in range(1, len(state.leads)):
        divisor += 2.0 * _sum_of_pairs(moment, state, lead) / (len(moment.means) - 1) / one
    moment.error += len(state.leads) * leaving / divisor
    return DONE
