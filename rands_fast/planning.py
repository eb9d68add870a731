"""Sample sizes and probabilities that need no simulation."""

import math
from typing import Any

import numpy as np

from rands_fast import constants
from rands_fast.constants import allocation
from rands_fast.constants.means import checked, normal_grid
from rands_fast.support import checks
from rands_fast.support.checks import Array, InputError

__all__ = [
    "bechhofer_pcs",
    "bechhofer_size",
    "characteristic_time",
    "dudewicz_size",
    "optimal_shares",
    "paulson_size",
    "rinott_size",
]


def _means(means: Any) -> Array:
    array = checks.per_system("means", means)
    checks.systems(len(array), "k, the length of means,")
    return array


def _noise_to_signal(delta: float, variance: float) -> float:
    return checks.positive("variance", variance) / checks.positive("delta", delta) ** 2


def bechhofer_size(k: int, pcs: float, delta: float, variance: float = 1.0) -> int:
    """Observations of each system, ⌈h²σ²/δ²⌉.

    >>> rf.planning.bechhofer_size(10, 0.95, delta=2, variance=25)
    74
    """
    return max(1, math.ceil(constants.bechhofer(k, pcs) ** 2 * _noise_to_signal(delta, variance)))


def bechhofer_pcs(means: Any, n: int, variance: float = 1.0) -> float:
    """The exact probability that the largest of the sample means, of n each, belongs to a best system."""
    from scipy.special import log_ndtr

    means = _means(means)
    scale = math.sqrt(checks.whole("n", n, 1, checks.MOST_OBSERVATIONS) / checks.positive("variance", variance))
    gaps, repeats = np.unique((means.max() - means) * scale, return_counts=True)
    tied = repeats[0]
    repeats[0] = repeats[0] - 1
    z, weights = normal_grid()
    return float(tied * (np.exp([repeats @ log_ndtr(point + gaps) for point in z]) @ weights))


def dudewicz_size(pcs: float, delta: float, variance: float = 1.0) -> float:
    """Dudewicz's approximation to Bechhofer's size, -4 σ² ln(1 - P*) / δ². It takes no account of k.

    >>> round(rf.planning.dudewicz_size(0.95, delta=2, variance=25), 2)
    74.89
    """
    return -4 * math.log1p(-checks.probability("pcs", pcs)) * _noise_to_signal(delta, variance)


def _allocation(means: Any, variances: Any, minimize: bool, output: str) -> tuple[Array, float]:
    means = _means(means)
    minimize = checks.flag("minimize", minimize)
    if checks.choice("output", output, ("normal", "bernoulli")) == "normal":
        return allocation.for_normal(-means if minimize else means, checks.variances(variances, len(means)))
    if means.min() < 0 or means.max() > 1:
        raise InputError("the means of 0/1 output must be from 0 to 1")
    return allocation.for_bernoulli(1 - means if minimize else means)


def optimal_shares(means: Any, variances: Any = 1.0, *, minimize: bool = False, output: str = "normal") -> Array:
    """The shares of many observations that make the least evidence against any rival greatest.

    For normal output they also make a wrong selection least likely (Glynn and Juneja 2004). With
    ``output="bernoulli"`` the means are probabilities, and the variances are not used (Garivier and Kaufmann 2016).

    >>> rf.planning.optimal_shares([1, 0], [1, 9]).round(6).tolist()
    [0.25, 0.75]
    """
    return _allocation(means, variances, minimize, output)[0]


def characteristic_time(means: Any, variances: Any = 1.0, *, minimize: bool = False, output: str = "normal") -> float:
    """T*. A procedure that is right with probability 1 - α at all means needs at least T* kl(α, 1 - α) observations.

    The arguments are those of `optimal_shares`.

    >>> round(rf.planning.characteristic_time([0.5, 0.45, 0.43, 0.4], output="bernoulli"), 2)
    989.79
    """
    return _allocation(means, variances, minimize, output)[1]


def paulson_size(means: Any, pcs: float, delta: float, variance: float = 1.0, lam: float | None = None) -> float:
    """Perng's expected total of observations for Paulson's procedure as P* → 1 (handbook, section 6.3)."""
    means, delta = checks.per_system("means", means), checks.positive("delta", delta)
    k, alpha = checked(len(means), pcs)
    lam = delta / 2 if lam is None else checks.real("lam", lam, 0, delta, ends="()")
    gaps = np.sort(means.max() - means)
    if gaps[1] == 0:
        raise InputError("means must have a single best system")
    gaps[0] = gaps[1]  # the best is sampled as long as its nearest rival
    a = math.log((k - 1) / alpha) * checks.positive("variance", variance) / (delta - lam)
    return float(np.sum(a / (gaps + lam)))


def rinott_size(k: int, pcs: float, n0: int, delta: float, variance: float = 1.0) -> float:
    """E[max(n0, ⌈h²S²/δ²⌉)], Rinott's expected observations of one system. Try several n0 to find the cheapest.

    >>> [round(rf.planning.rinott_size(10, 0.95, n0, delta=0.3)) for n0 in (5, 20, 200)]
    [374, 167, 200]
    """
    from scipy.special import chdtrc

    mean = constants.rinott(k, pcs, n0) ** 2 * _noise_to_signal(delta, variance)
    nu = n0 - 1
    # E[N] = n0 + Σ P(h²S²/δ² > n) over n >= n0. Far out, the sum is its integral from half a step earlier.
    n = n0 + np.arange(100_000)
    edge = (n[-1] + 0.5) * nu / mean
    rest = mean * (chdtrc(nu + 2, edge) - edge / nu * chdtrc(nu, edge))
    return float(n0 + chdtrc(nu, n * nu / mean).sum() + rest)
