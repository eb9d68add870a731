"""Σ exp(βx_i), kept up to date while a few x_i change at a time and β drifts.

With u_i = β₀(x_i - centre) and β = β₀(1 + ε), the sum is Σ_j ε^j/j! Σ_i u_i^j exp(u_i), up to a factor that all weights
share. Eight such moments give it to 3e-13 while |εu| <= 0.1, which is as close as `exp` itself comes.
"""

import math

import numpy as np

from rands_kernels.base.elementary import exp
from rands_kernels.base.jit import inline
from rands_kernels.base.simd import LANES, Vector, lane_indices, largest, load, splat, store, total, where
from rands_kernels.base.struct import Reals, Struct


class Softmax(Struct):
    rate: float  # β₀
    centre: float
    moments: Reals
    peak: float  # of the sum since it was formed: taking terms out leaves rounding errors of that size
    coefficients: Reals  # 1/j!


def new_softmax() -> Softmax:
    return Softmax(moments=LANES, coefficients=np.array([1 / math.factorial(j) for j in range(LANES)]))


@inline
def _powers(u: float) -> Vector:
    lane, square = lane_indices(), u * u
    return where(lane & 1 == 1, u, 1.0) * where(lane & 2 == 2, square, 1.0) * where(lane > 3, square * square, 1.0)


@inline
def restart(softmax: Softmax, rate: float, bottom: float, top: float) -> None:
    softmax.rate, softmax.centre, softmax.peak = rate, max((bottom + top) / 2, top - 20.0 / rate), 0.0
    if rate * (top - softmax.centre) > 21.0:  # the centre is lost in the rounding of the top
        softmax.centre = top
    store(softmax.moments, 0, splat(0.0))


@inline
def weights(softmax: Softmax, x: Vector, rate: float) -> Vector:
    return exp((x - softmax.centre) * rate)


@inline
def weight(softmax: Softmax, x: float, rate: float) -> float:
    return largest(weights(softmax, splat(x), rate))


@inline
def term(softmax: Softmax, x: float, weight: float) -> Vector:
    """What a value adds to the moments, given its weight at β₀."""
    return _powers(max((x - softmax.centre) * softmax.rate, -700.0)) * weight


@inline
def add(softmax: Softmax, terms: Vector) -> None:
    store(softmax.moments, 0, load(softmax.moments, 0) + terms)
    softmax.peak = max(softmax.peak, softmax.moments[0])


@inline
def is_accurate(softmax: Softmax, rate: float, bottom: float, top: float) -> bool:
    above, below = (top - softmax.centre) * softmax.rate, (softmax.centre - bottom) * softmax.rate
    drift = abs(rate - softmax.rate) * max(above, below)
    return above < 40.0 and drift <= 0.1 * softmax.rate and softmax.moments[0] > softmax.peak / 16


@inline
def mass(softmax: Softmax, rate: float) -> float:
    epsilon = (rate - softmax.rate) / softmax.rate
    return total(_powers(epsilon) * load(softmax.coefficients, 0) * load(softmax.moments, 0))
