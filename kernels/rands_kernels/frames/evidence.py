"""The log likelihood ratio Z against a rival's being as good as the leader, on normal and on 0/1 output."""

import math

from rands_kernels.base.elementary import log
from rands_kernels.base.jit import inline
from rands_kernels.base.simd import Vector, absolute, first_lane, maximum, pair
from rands_kernels.frames.stepwise import z_squared

_TINY = 1e-300  # so that 0 ln 0 is 0


@inline
def normal_evidence(gap: float, noise: float) -> float:
    """The gap includes δ. Two that are equal and never vary are settled."""
    return 0.5 * z_squared(gap, noise)


@inline
def divergences(p: Vector, q: Vector) -> Vector:
    """kl(p, q)."""
    of_ones = p * log(maximum(p / maximum(q, _TINY), _TINY))
    return of_ones + (1.0 - p) * log(maximum((1.0 - p) / maximum(1.0 - q, _TINY), _TINY))


@inline
def binary_evidences(high: Vector, low: Vector, n_high: Vector, n_low: Vector) -> Vector:
    """The means are those of 0 and 1, or of 0 and -1."""
    high, low = absolute(high), absolute(low)
    pooled = low + (high - low) * (n_high / (n_high + n_low))
    return n_high * divergences(high, pooled) + n_low * divergences(low, pooled)


@inline
def binary_evidence(high: float, low: float, n_high: float, n_low: float) -> float:
    """To the last bit what the vectors give, so that equal rivals tie."""
    return first_lane(binary_evidences(pair(high), pair(low), pair(n_high), pair(n_low)))


@inline
def divergence(p: float, q: float) -> float:
    of_ones = p * math.log(p / q) if p > 0.0 else 0.0
    return of_ones + ((1.0 - p) * math.log((1.0 - p) / (1.0 - q)) if p < 1.0 else 0.0)
