"""KN's η from Fabian's bound on leaving a triangular region the wrong way."""

import functools
import math

import numpy as np


@functools.lru_cache(maxsize=1024)
def fabian_eta(beta: float, n0: int, b: int) -> float:
    """The root of Σ_j (-1)^(j+1) (1 - ½[j = b]) (1 + 2η (2b - j) j / b)^(-(n0-1)/2) = β, for j = 1 .. b."""
    simple = math.expm1(-2 * math.log(2 * beta) / (n0 - 1)) / 2
    if b == 1:
        return simple
    from scipy.optimize import brentq

    j = np.arange(1, b + 1)
    weights = (-1.0) ** (j + 1) * np.where(j == b, 0.5, 1.0)

    def excess(eta: float) -> float:
        return float(weights @ (1 + 2 * eta * (2 * b - j) * j / b) ** (-(n0 - 1) / 2) - beta)

    most = math.expm1(-2 * math.log(beta) / (n0 - 1))  # the first term alone, which bounds the sum, is below β here
    return float(brentq(excess, 0, most, xtol=1e-300, rtol=1e-14, maxiter=500))
