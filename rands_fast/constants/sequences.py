"""Bounds X̄ ± q(n, p) S that a normal mean crosses, at any n, with probability at most p.

They are those of Lai (1976), as in Wang and Ramdas (2025), mixed over several sizes of effect.
"""

import functools
import math

import numpy as np

from rands_fast.support import checks
from rands_fast.support.checks import Array

Mixture = tuple[tuple[float, float], ...]
"""Pairs of a precision c and its weight. A component is tightest near n = 10c. The proof holds for any."""

FIRST = 3
_GROWTH = 1.05
_BISECTIONS = 60


@functools.cache
def ladder() -> Array:
    """The counts at which a system is looked at, with room for any batch beyond the most observations."""
    counts = [0, FIRST]
    while counts[-1] < 4 * checks.MOST_OBSERVATIONS:
        counts.append(max(math.ceil(counts[-1] * _GROWTH - 1e-9), counts[-1] + 1))
    return checks.frozen(np.array(counts))


def factors(counts: Array, p: float, mixture: Mixture) -> Array:
    """q for each count. With u = t²/(n - 1 + t²), it is where this reaches (1 + 1/p)/2:

    M = Σ w √(c/(n + c)) (1 - u n/(n + c))^(-n/2).
    """
    n = np.maximum(counts, 2).astype(float)[:, None]
    c, weights = np.array(mixture).T

    def is_enough(u: Array) -> Array:
        logs = np.log(weights) + np.log(c / (n + c)) / 2 - n / 2 * np.log1p(-u[:, None] * n / (n + c))
        return np.asarray(np.logaddexp.reduce(logs, axis=1) >= math.log((1 + 1 / p) / 2))

    low = np.full(len(n), -40.0)  # of ln u
    high = np.zeros(len(n))
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        enough = is_enough(np.exp(middle))
        low = np.where(enough, low, middle)
        high = np.where(enough, middle, high)
    is_finite = (high < 0) & (counts >= FIRST)
    odds = np.divide(np.exp(high), -np.expm1(high), out=np.full(len(n), np.inf), where=is_finite)
    return np.asarray(np.sqrt(odds * (n[:, 0] - 1) / n[:, 0]))


@functools.lru_cache(maxsize=256)
def on_the_ladder(p: float, mixture: Mixture) -> Array:
    return checks.frozen(factors(ladder(), p, mixture))
