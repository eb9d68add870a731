"""Frazier, Powell and Dayanik's knowledge gradient, with sample variances.

Sample the system with the largest σ̃ f(-z), where f(ζ) = ζΦ(ζ) + φ(ζ), σ̃ = s_i/√(n_i(n_i + 1)) and zσ̃ is the
distance from X̄_i to the best other mean. Scores are logarithms of that, from a quotient of polynomials. Only those
within its error of the largest are computed exactly.
"""

import math

from rands_kernels.base.casts import i64, u64
from rands_kernels.base.jit import device, inline, kernel
from rands_kernels.base.simd import (
    LANES,
    Vector,
    first_lane,
    load,
    minimum,
    pair,
    store,
    where,
)
from rands_kernels.base.struct import Reals, Struct
from rands_kernels.frames.stepwise import (
    Steps,
    for_rivals,
    goes_by_scatter,
    new_steps,
    padded,
    stepwise,
)
from rands_kernels.frames.tournament import Tournament, at_least, new_tournament, put, rebuild, runner_up, top, winner
from rands_kernels.run import NONE, Run, ahead

_NOTHING = -1e300  # the logarithm of the value of a system that never varies
_LOG_ROOT_2PI = 0.5 * math.log(2 * math.pi)
ABOVE = (0.0, -1.253023262, -0.3585669542, -0.0358857353, -0.000451149615)
BELOW = (1.0, 0.4564364407, 0.08432092752, 0.004809492788, 3.526600361e-05)
"""ln(f(-z)/φ(z)) is the quotient of these polynomials in z, to within `error_of` the score."""
_ERROR = 2.5e-5
_FAR = -300.0  # z > 40 scores less at any scale of the output, and there the quotient's error grows as z²


class State(Struct):
    steps: Steps
    per_step: Reals  # 1/σ̃, or 0 for a system that never varies
    log_step: Reals
    means: Tournament  # of the leader's rivals
    second: float  # the largest of those, when the leader was scored


def init(k: int, n0: int, source: int) -> State:
    return State(steps=new_steps(k, n0, source), per_step=padded(k), log_step=padded(k), means=new_tournament(k))


@inline
def error_of(score: float) -> float:
    return _ERROR * max(1.0, _FAR - score)


@inline
def _choose(run: Run, state: State) -> int:
    scores = state.steps.scores
    i = i64(winner(run, scores))
    least = scores.values[u64(i)] - 2.0 * error_of(scores.values[u64(i)])
    return i if runner_up(scores, i) < least else _choose_exactly(run, state, least)


@device
def _choose_exactly(run: Run, state: State, least: float) -> int:
    steps = state.steps
    best = -1
    most = -math.inf
    for p in range(at_least(steps.scores, least)):
        i = i64(steps.scores.found[p])
        other = state.second if i == steps.leader else steps.mean[steps.leader]
        above, below = _spread(steps, i)
        value = _log_value(steps.mean[i] - other, above / below)
        if best < 0 or ahead(run, i, value, best, most):
            best = i
            most = value
    return best


@inline
def _spread(steps: Steps, i: int) -> tuple[float, float]:
    """σ̃², as a fraction."""
    n = steps.count[u64(i)]
    if goes_by_scatter(steps):
        return steps.scatter[u64(i)], n * n * (n * n - 1.0)
    return steps.noise[u64(i)], n + 1.0


@device
def _log_value(distance: float, spread: float) -> float:
    if spread == 0.0:
        return _NOTHING
    q = distance * distance / spread
    if q < 625.0:
        z = math.sqrt(q)
        f = math.exp(-0.5 * q - _LOG_ROOT_2PI) - 0.5 * z * math.erfc(z * math.sqrt(0.5))
        return math.log(math.sqrt(spread) * f)
    series = (1.0 - (3.0 - (15.0 - (105.0 - 945.0 / q) / q) / q) / q) / q  # Mills's ratio, far out
    return math.log(math.sqrt(spread) * series) - 0.5 * q - _LOG_ROOT_2PI


@inline
def _scores(distance: Vector, per_step: Vector, log_step: Vector) -> Vector:
    """Without the constant ln √(2π)."""
    z = distance * per_step
    y = minimum(z, 1e30)
    square = y * y
    above = ABOVE[1] * y + square * ((ABOVE[2] + ABOVE[3] * y) + square * ABOVE[4])
    below = (BELOW[0] + BELOW[1] * y) + square * ((BELOW[2] + BELOW[3] * y) + square * BELOW[4])
    return (log_step - 0.5 * z * z) + above / below


@inline
def _set_step(state: State, i: int) -> None:
    scatter, ratio = _spread(state.steps, i)
    spread = scatter / ratio
    per_step = 0.0
    log_step = _NOTHING
    if spread > 0.0:  # two roots, so that neither waits for the division
        per_step = math.sqrt(ratio) / math.sqrt(scatter)
        log_step = 0.5 * math.log(spread)
    state.per_step[u64(i)] = per_step
    state.log_step[u64(i)] = log_step


@inline
def _score(state: State, i: int, distance: float) -> None:
    scores = _scores(pair(distance), pair(state.per_step[u64(i)]), pair(state.log_step[u64(i)]))
    put(state.steps.scores, i, first_lane(scores))


@inline
def _rescore(run: Run, state: State, i: int) -> None:
    steps = state.steps
    best = state.steps.mean[u64(state.steps.leader)]
    _set_step(state, i)
    _score(state, i, best - steps.mean[u64(i)])
    put(state.means, i, steps.mean[u64(i)])
    if top(state.means) != state.second:
        state.second = top(state.means)
        _score(state, steps.leader, best - state.second)


@inline
def _rescore_all(run: Run, state: State) -> None:
    steps = state.steps
    b = state.steps.leader
    if run.last == NONE:
        for i in range(run.k):
            _set_step(state, i)
    else:
        _set_step(state, run.last)
    for i in range(0, run.k, LANES):
        store(state.means.values, i, for_rivals(run, b, i, load(steps.mean, i), -math.inf))
    rebuild(state.means, run.k)
    best = steps.mean[u64(b)]
    state.second = top(state.means)
    for i in range(0, run.k, LANES):
        mean = load(steps.mean, i)
        scores = _scores(best - minimum(mean, state.second), load(state.per_step, i), load(state.log_step, i))
        store(steps.scores.values, i, where(mean > -math.inf, scores, -math.inf))
    rebuild(steps.scores, run.k)


_spend = stepwise(_choose, _rescore, _rescore_all)


@kernel
def advance(run: Run, state: State) -> int:
    return _spend(run, state)
