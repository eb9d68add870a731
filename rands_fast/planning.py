"""Sample sizes and probabilities that need no simulation."""

import math
from typing import Any

import numpy as np

from rands_fast import constants
from rands_fast.constants.means import checked, normal_grid
from rands_fast.support import checks
from rands_fast.support.checks import Array, InputError

__all__ = ["bechhofer_pcs", "bechhofer_size", "dudewicz_size", "optimal_shares", "paulson_size", "rinott_size"]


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

    means = checks.per_system("means", means)
    scale = math.sqrt(checks.whole("n", n, 1, checks.MOST_OBSERVATIONS) / checks.positive("variance", variance))
    gaps, repeats = np.unique((means.max() - means) * scale, return_counts=True)
    tied, repeats[0] = repeats[0], repeats[0] - 1
    z, weights = normal_grid()
    return float(tied * (np.exp([repeats @ log_ndtr(point + gaps) for point in z]) @ weights))


def dudewicz_size(pcs: float, delta: float, variance: float = 1.0) -> float:
    """Dudewicz's approximation to Bechhofer's size, -4 σ² ln(1 - P*) / δ². It takes no account of k.

    >>> round(rf.planning.dudewicz_size(0.95, delta=2, variance=25), 2)
    74.89
    """
    return -4 * math.log1p(-checks.probability("pcs", pcs)) * _noise_to_signal(delta, variance)


def optimal_shares(means: Any, variances: Any = 1.0, *, minimize: bool = False) -> Array:
    """The shares of a large budget that make a wrong selection least likely (Glynn and Juneja 2004).

    >>> rf.planning.optimal_shares([1, 0], [1, 9]).round(6).tolist()
    [0.25, 0.75]
    """
    from scipy.optimize import brentq

    means = checks.per_system("means", means) * (-1 if checks.flag("minimize", minimize) else 1)
    variances, b = checks.variances(variances, len(means)), int(means.argmax())
    gaps, of_rivals = np.delete(means[b] - means, b), np.delete(variances, b)
    if gaps.min() == 0 or variances.min() == 0:
        raise InputError("optimal shares need a single best system, and variances above 0")
    squares = (gaps / gaps.min()) ** 2

    def balance(t: float) -> float:
        """With w_b = σ²_b/y, equal rates need w_i = σ²_i/(d²_i - y). Here y = 1/(1 + e^-t), of the least d²."""
        y, rest = 1 / (1 + math.exp(-t)), 1 / (1 + math.exp(t))
        return math.log(variances[b] / y**2) - math.log(np.sum(of_rivals / (squares - 1 + rest) ** 2))

    t = brentq(balance, -200, 200, xtol=1e-14)
    shares = np.insert(of_rivals / (squares - 1 + 1 / (1 + math.exp(t))), b, variances[b] * (1 + math.exp(-t)))
    return np.asarray(shares / shares.sum())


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

    mean, nu = constants.rinott(k, pcs, n0) ** 2 * _noise_to_signal(delta, variance), n0 - 1
    # E[N] = n0 + Σ P(h²S²/δ² > n) over n >= n0. Far out, the sum is its integral from half a step earlier.
    n = n0 + np.arange(100_000)
    edge = (n[-1] + 0.5) * nu / mean
    rest = mean * (chdtrc(nu + 2, edge) - edge / nu * chdtrc(nu, edge))
    return float(n0 + chdtrc(nu, n * nu / mean).sum() + rest)
