"""Triplet elimination from estimated variances.

System i is sampled until n_i >= τ v_i, where τ is a clock and v_i its sample variance with a small-sample allowance.
Then each τ X̄_i is close to a Brownian motion of unit variance at time τ, whatever the variances are, and the
equal-variance ellipse applies to those.
"""

import math

import numpy as np

from rands_kernels.base.jit import MORE, device, inline, kernel
from rands_kernels.base.simd import (
    LANES,
    largest,
    load,
    maximum,
    minimum,
    smallest,
    splat,
    store,
    total,
    where,
)
from rands_kernels.base.struct import Reals, Struct
from rands_kernels.frames.paced import Paced, new_paced, observe, padded, request, select_largest_mean, start
from rands_kernels.procedures.sequential.ellipse.equal import spread
from rands_kernels.run import NEVER, Run, ahead, greatest

OVERSHOOT = 0.5826
"""A random walk crosses a far boundary as its Brownian motion would cross one this many steps' deviations
further out.
"""
FEW = 3
"""A stage takes one observation of an average survivor while no more than this remain, and two before."""


class State(Struct):
    paced: Paced
    n0: int
    eta: float
    delta: float
    allowance: float  # v_i = S²_i (1 + allowance / (n_i - 1))
    clock: float
    wanted: Reals


def init(k: int, n0: int, eta: float, delta: float, allowance: float) -> State:
    return State(paced=new_paced(k), n0=n0, eta=eta, delta=delta, allowance=allowance, wanted=padded(k))


@inline
def _survey(run: Run, state: State) -> tuple[float, float, float]:
    """Add the allowance to the variances. Returns their mean, and the least and the largest mean."""
    paced = state.paced
    variances, bottom, top = splat(0.0), splat(np.inf), splat(-np.inf)
    for p in range(0, run.n_alive, LANES):
        lanes, mean = (1 << min(run.n_alive - p, LANES)) - 1, load(paced.mean, p)
        v = where(lanes, load(paced.variance, p) * (1.0 + state.allowance / (load(paced.count, p) - 1.0)), 0.0)
        store(paced.variance, p, v)
        variances += v
        bottom, top = minimum(where(lanes, mean, np.inf), bottom), maximum(where(lanes, mean, -np.inf), top)
    return total(variances) / run.n_alive, smallest(bottom), largest(top)


@device
def _screen_triplets(run: Run, paced: Paced, top: float, reach: float) -> int:
    """Of those at least `reach` below the leader, each leaves with any other of them above it as the middle.

    That leaves the highest of them, whose middle is the next system up or the second leader. Returns how many left.
    """
    cut, highest, gone = top - reach, -1, 0
    next_up, first, second = math.inf, -math.inf, -math.inf
    for p in range(run.n_alive):
        x = paced.mean[p]
        first, second = max(first, x), max(second, min(first, x))
        next_up = min(next_up, x if x > cut else math.inf)
        if x <= cut:
            lower = p
            if highest < 0 or ahead(run, run.alive[p], x, run.alive[highest], paced.mean[highest]):
                lower, highest = highest, p
            if lower >= 0:
                run.left[run.alive[lower]], gone = run.stage, gone + 1
    if highest >= 0 and second > cut:
        x = paced.mean[highest]
        if max(spread(x, next_up, top), spread(x, second, top)) >= reach * reach:
            run.left[run.alive[highest]], gone = run.stage, gone + 1
    return gone


@inline
def _boundary(state: State, multiple: float, variance_of_step: float) -> float:
    """multiple × η/δ less the mean overshoot, as a distance between means."""
    nominal = multiple * state.eta / state.delta
    return max(nominal - OVERSHOOT * math.sqrt(variance_of_step), nominal / 2) / state.clock


@kernel
def advance(run: Run, state: State) -> int:
    paced = state.paced
    if run.phase == 0:
        start(run, paced, state.n0)
    while observe(run, paced):
        average, bottom, top = _survey(run, state)
        if average == 0.0:
            return select_largest_mean(run, paced)
        if run.stage == 1:
            state.clock = state.n0 / greatest(paced.variance, run.k)
        step = (1 if run.n_alive <= FEW else 2) / average
        if run.n_alive == 2:
            if top - bottom >= _boundary(state, 2.0, 2.0 * step):
                run.left[run.alive[0 if paced.mean[0] < paced.mean[1] else 1]] = run.stage
                return select_largest_mean(run, paced)
        else:
            reach = max(_boundary(state, 1.5, 1.5 * step), 1e-15 * abs(top))
            gone = _screen_triplets(run, paced, top, reach) if top - bottom >= reach else 0
            if gone:  # the step is the survivors': one who has left may have had nearly all the variance
                variances = 0.0
                for p in range(run.n_alive):
                    variances += paced.variance[p] * (run.left[run.alive[p]] == NEVER)
                if variances == 0.0:
                    return select_largest_mean(run, paced)
                step = (1 if run.n_alive - gone <= FEW else 2) * (run.n_alive - gone) / variances
        state.clock += step
        for p in range(0, run.n_alive, LANES):
            store(state.wanted, p, load(paced.variance, p) * state.clock)
        if not request(run, paced, state.wanted):
            return select_largest_mean(run, paced)
    return MORE
