"""Constants for selecting among normal means.

Each is the root of a probability of failure, never of 1 minus it, so no digits are lost at P* near 1 or at huge k.
Chi-squared variables are integrated on a logarithmic scale, where the trapezoid rule converges geometrically.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from rands_fast.support import checks
from rands_fast.support.checks import Array

MOST_N0 = 1_000_000
cached = functools.lru_cache(maxsize=4096)


def root(failure: Callable[[float], float], alpha: float, low: float = 0.0) -> float:
    """The h at which a falling probability of failure is α."""
    from scipy.optimize import brentq

    @functools.cache
    def excess(u: float) -> float:
        return math.log(max(failure(math.sinh(u)), 1e-300) / alpha)

    lower, upper = math.asinh(low), 2.5
    if excess(lower) <= 0:
        return low
    while excess(upper) > 0:
        lower, upper = upper, 2 * upper
    return math.sinh(brentq(excess, lower, upper, xtol=1e-14, rtol=1e-10))


def _any_of(m: int, log_success: Array) -> Array:
    return np.asarray(-np.expm1(m * log_success))


def normal_grid(step: float = 0.04) -> tuple[Array, Array]:
    z = np.arange(-11, 11, step)
    weights = np.exp(-z * z / 2)
    return z, weights / weights.sum()


def chi_squared_grid(nu: float, step: float, tail: float) -> tuple[Array, Array]:
    """Nodes and weights for χ²_ν / ν, leaving out `tail` at each end."""
    from scipy import special

    low, high = (math.log(2 * inverse(nu / 2, tail) / nu) for inverse in (special.gammaincinv, special.gammainccinv))
    u = np.arange(low, high, min(step, max(step, 0.3) * math.sqrt(2 / nu)))
    weights = np.exp(nu / 2 * (u - np.expm1(u)))
    return np.exp(u), weights / weights.sum()


def normal_failure(m: int, h: Any, rho: float = 0.5) -> Array:
    """P(the largest of m standard normals with correlation ρ exceeds h)."""
    from scipy.special import log_ndtr

    z, weights = normal_grid(0.1 * min(1.0, math.sqrt((1 - rho) / max(rho, 1e-9))))
    return np.asarray(_any_of(m, log_ndtr(np.add.outer(h, math.sqrt(rho) * z) / math.sqrt(1 - rho))) @ weights)


@cached
def normal_quantile(m: int, alpha: float, rho: float = 0.5) -> float:
    return root(lambda h: float(normal_failure(m, h, rho)), alpha, low=-10.0)


@cached
def t_quantile(m: int, alpha: float, nu: float, rho: float = 0.5) -> float:
    x, weights = chi_squared_grid(nu, 0.08, 1e-8 * min(alpha, 1 - alpha))
    return root(
        lambda g: float(normal_failure(m, g * np.sqrt(x), rho) @ weights), alpha, low=-1e12 if alpha > 0.5 else 0.0
    )


def bechhofer_h(k: int, alpha: float) -> float:
    return math.sqrt(2) * normal_quantile(k - 1, alpha)


@cached
def rinott_h(k: int, alpha: float, n0: int) -> float:
    from scipy.special import ndtr

    x, x_weights = chi_squared_grid(n0 - 1, 0.4, 1e-8 * alpha / k)
    y, y_weights = chi_squared_grid(n0 - 1, 0.1, 1e-8 * alpha)
    scale = np.add.outer(1 / y, 1 / x) ** -0.5
    return root(lambda h: float(_any_of(k - 1, np.log1p(-(ndtr(-h * scale) @ x_weights))) @ y_weights), alpha)


def _t_grid(nu: int, breaks: list[float]) -> tuple[Array, Array]:
    """Nodes and weights for Student's t, dense near each break and spaced geometrically away from it."""
    from scipy import special

    far = -float(special.stdtrit(nu, 1e-19))
    offsets = np.sinh(np.linspace(-1, 1, 241) * math.asinh(far))
    edges = np.unique(np.clip(np.add.outer([0.0, *breaks], offsets), -far, far))
    nodes, weights = np.polynomial.legendre.leggauss(4)
    half = np.diff(edges)[:, None] / 2
    t = (edges[:-1, None] + half * (nodes + 1)).ravel()
    density = np.exp(-(nu + 1) / 2 * np.log1p(t * t / nu) - special.betaln(0.5, nu / 2)) / math.sqrt(nu)
    return t, (half * weights).ravel() * density


def _log_t_cdf(nu: int, t: Array) -> Array:
    from scipy.special import stdtr

    tail = np.maximum(stdtr(nu, -np.abs(t)), 1e-300)
    return np.where(t > 0, np.log1p(-tail), np.log(tail))


@cached
def dudewicz_dalal_h(k: int, alpha: float, n0: int) -> float:
    def failure(h: float) -> float:
        t, weights = _t_grid(n0 - 1, [-h])
        return float(_any_of(k - 1, _log_t_cdf(n0 - 1, t + h)) @ weights)

    return root(failure, alpha)


@cached
def nelson_goldsman(m: int, alpha: float, n0: int, known: bool) -> tuple[float, float]:
    """h and g = hc/δ for m alternatives, from the two conditions of the handbook's Theorem 6 on weighted means."""
    from scipy.special import stdtrit

    nu = n0 - 1
    g = -float(stdtrit(nu, -math.expm1(math.log1p(-alpha) / m))) if known else dudewicz_dalal_h(m + 1, alpha, n0)

    def failure(h: float) -> float:
        t, weights = _t_grid(nu, [-h, g - h])
        beats_standard = np.where(t > g - h, 0.0, -np.inf) if known else _log_t_cdf(nu, t + h - g)
        return float(_any_of(1, beats_standard + (m - 1) * _log_t_cdf(nu, t + h)) @ weights)

    return root(failure, alpha), g


def checked(k: Any, pcs: Any) -> tuple[int, float]:
    """k and α."""
    k = checks.whole("k", k, 2, checks.MOST_SYSTEMS)
    return k, 1 - checks.real("pcs", pcs, 1 / k, 1 - 1e-12, ends="(]")


def bechhofer(k: int, pcs: float) -> float:
    """The h with ∫ Φ(z + h)^(k-1) dΦ(z) = P*, as in Dudewicz (1976). It is √2 times the handbook's h.

    >>> round(rf.constants.bechhofer(10, 0.95), 4)
    3.4182
    """
    return bechhofer_h(*checked(k, pcs))


def equicorrelated_normal(k: int, pcs: float, rho: float = 0.5) -> float:
    """The P* quantile of the largest of k - 1 standard normals with common correlation ρ."""
    return normal_quantile(checked(k, pcs)[0] - 1, 1 - pcs, checks.real("rho", rho, 0, 0.99))


def equicorrelated_t(k: int, pcs: float, df: float, rho: float = 0.5) -> float:
    """The P* quantile of the largest of k - 1 t variates with common correlation ρ and one denominator."""
    return t_quantile(checked(k, pcs)[0] - 1, 1 - pcs, checks.real("df", df, 1, 1e12), checks.real("rho", rho, 0, 0.99))


def rinott(k: int, pcs: float, n0: int) -> float:
    """The h with E[(E[Φ(h / √(ν (1/X + 1/Y))) | Y])^(k-1)] = P*, for X and Y chi-squared on ν = n0 - 1.

    >>> round(rf.constants.rinott(10, 0.95, 20), 4)
    3.8753
    """
    return rinott_h(*checked(k, pcs), checks.whole("n0", n0, 2, MOST_N0))


def dudewicz_dalal(k: int, pcs: float, n0: int) -> float:
    """The h with ∫ F(t + h)^(k-1) dF(t) = P*, for F Student's t on n0 - 1 degrees of freedom."""
    return dudewicz_dalal_h(*checked(k, pcs), checks.whole("n0", n0, 2, MOST_N0))


def sidak(alpha: float, k: int) -> float:
    """1 - (1 - α)^(1/(k-1))."""
    return -math.expm1(math.log1p(-alpha) / (k - 1))
