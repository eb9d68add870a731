"""The tilted estimator, for any means and variances. System b is the best, and g_j = μ_b - μ_j.

Alternative j reverses that one gap, and moves each of the two means in proportion to its variance. A run is drawn from
alternative j with probability q_j, and from the stated means with probability q_b. If b leaves, its value is

    1 / Σ q_j L_j,

where L_j is the likelihood of alternative j over that of the stated means at that moment, and L_b is 1.
"""

import numpy as np

from rands_kernels.base.casts import u64
from rands_kernels.base.elementary import exp
from rands_kernels.base.jit import DONE, call, inline, kernel
from rands_kernels.base.simd import LANES, load, minimum, splat, total
from rands_kernels.base.struct import Reals, Struct
from rands_kernels.sharp.moment import PLACE, Moment
from rands_kernels.streams.philox import to_uniform, words

UNTILTED = 0.1
"""q_b. No run's value is above its inverse."""
_LARGEST_EXPONENT = 690.0


class State(Struct):
    best: int
    merits: Reals  # the stated means, larger being better
    variances: Reals
    falls: Reals  # under alternative j, μ_b by so much ...
    rises: Reals  # ... and μ_j by so much
    chances: Reals  # q, and zeros up to a whole vector
    cumulative: Reals
    drawn: int  # the last run's alternative
    logs: Reals  # scratch: ln L


def init(best: int, merits: Reals, variances: Reals) -> State:
    gaps = merits[best] - merits
    share = variances[best] / (variances[best] + variances)
    rivals = np.flatnonzero(gaps)
    squares = np.square(gaps[rivals].min() / gaps[rivals])
    chances = np.zeros(len(merits) + LANES)
    chances[rivals] = squares * squares  # g⁻⁴
    chances *= (1 - UNTILTED) / np.cumsum(chances)[-1]
    chances[best] = UNTILTED
    return State(
        best=best,
        merits=merits.copy(),
        variances=variances.copy(),
        falls=2 * gaps * share,
        rises=2 * gaps * (1 - share),
        chances=chances,
        cumulative=np.cumsum(chances[: len(merits)]),
        logs=len(chances),
    )


@inline
def _first_above(rising: Reals, x: float) -> int:
    """Or the last."""
    low = 0
    high = len(rising) - 1
    while low < high:
        middle = (low + high) >> 1
        if rising[u64(middle)] > x:
            high = middle
        else:
            low = middle + 1
    return low


@kernel
def begin(moment: Moment, state: State) -> int:
    b = state.best
    moment.means[state.drawn] = moment.sign * state.merits[state.drawn]
    high, low, _, _ = words(moment.seed, moment.macrorep, PLACE, 0, 0)
    j = state.drawn = _first_above(state.cumulative, to_uniform(high, low))
    moment.means[j] = moment.sign * (state.merits[j] + state.rises[j])
    moment.means[b] = moment.sign * (state.merits[b] - state.falls[j])
    return DONE


@inline
def _log_ratio(moment: Moment, state: State, i: int, shift: float) -> float:
    """Of system i's observations, if its mean is moved by so much."""
    return shift * (moment.sums[i] - moment.need[i] * (state.merits[i] + shift / 2)) / state.variances[i]


@kernel
def weigh(moment: Moment, state: State) -> int:
    """It is called once at most, when b leaves."""
    call(moment.read, moment, moment.reader)
    k = len(state.merits)
    for j in range(k):
        of_the_best = _log_ratio(moment, state, state.best, -state.falls[j])
        state.logs[j] = of_the_best + _log_ratio(moment, state, j, state.rises[j])
    mixture = splat(0.0)
    for j in range(0, k, LANES):
        mixture += load(state.chances, j) * exp(minimum(load(state.logs, j), _LARGEST_EXPONENT))
    moment.error = 1.0 / total(mixture)
    return DONE
