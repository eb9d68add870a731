"""The shared estimator. All means are μ but the best's, which is μ + Δ, and all variances are σ².

If the best's place is uniformly random, the chance that it is i, given the run so far, is in proportion to the weight

    exp(Δ (S_i - n_i (μ + Δ/2)) / σ²),

over all k systems. A run's value is the sum of each system's chance at the moment at which it leaves.
"""

from rands_kernels.base.casts import u64
from rands_kernels.base.elementary import exp
from rands_kernels.base.jit import DONE, call, inline, kernel
from rands_kernels.base.simd import LANES, load, store
from rands_kernels.base.struct import Reals, Struct
from rands_kernels.sharp.moment import PLACE, Moment
from rands_kernels.streams.philox import words


class State(Struct):
    rate: float  # Δ/σ²
    middle: float  # μ + Δ/2
    shuffles: int  # whether to draw the best's place for each run
    best: int  # its place
    unit: float  # the logarithm of the largest weight so far, by which all are divided
    gone: float  # the weight of those who left before
    weights: Reals  # in the order of `systems`, with room for one more and a whole vector


def init(best: int, merits: Reals, variance: float, shuffles: bool) -> State:
    lead = merits[best] - merits.min()
    middle = merits[best] - lead / 2
    return State(rate=lead / variance, middle=middle, shuffles=shuffles, best=best, weights=len(merits) + LANES)


@kernel
def begin(moment: Moment, state: State) -> int:
    state.unit = state.gone = 0.0
    if state.shuffles:
        means = moment.means
        high, low, _, _ = words(moment.seed, moment.macrorep, PLACE, 0, 0)
        place = ((high << 31) + (low >> 1)) % len(means)
        means[place], means[state.best] = means[state.best], means[place]
        state.best = place
    return DONE


@inline
def _find_weights(moment: Moment, state: State) -> None:
    weights = state.weights
    n = moment.count
    unit = weights[n] = state.unit
    for p in range(n):
        i = moment.systems[p]
        weights[p] = state.rate * (moment.sums[i] - moment.need[i] * state.middle)
        unit = max(unit, weights[p])
    for p in range(0, n + 1, LANES):
        store(weights, p, exp(load(weights, p) - unit))
    state.unit = unit
    state.gone *= weights[u64(n)]  # the old unit, in the new one


@kernel
def weigh(moment: Moment, state: State) -> int:
    call(moment.read, moment, moment.reader)
    _find_weights(moment, state)
    present = leaving = 0.0
    for p in range(moment.count):
        present += state.weights[p]
        leaving += state.weights[p] * moment.leaves[moment.systems[p]]
    moment.error += leaving / (state.gone + present)
    state.gone += leaving
    return DONE
