"""Constants of GSP, UVP and BiPASS."""

import math

import numpy as np

from rands_fast.constants.means import cached, chi_squared_grid, root
from rands_fast.support.checks import Array


def _lesser_of_two(nu: int, beta: float) -> tuple[Array, Array]:
    """Nodes and weights for the lesser of two χ²_ν / ν."""
    from scipy.special import chdtrc

    x, weights = chi_squared_grid(nu, 0.1, 1e-9 * beta)
    return x, 2 * weights * chdtrc(nu, nu * x)


@cached
def gsp_eta(beta: float, n0: int) -> float:
    """The η with E[2(1 - Φ(η√Ψ))] = β, for Ψ the lesser of two χ² on n0 - 1."""
    from scipy.special import ndtr

    x, weights = _lesser_of_two(n0 - 1, beta)
    return root(lambda width: float(2 * ndtr(-width * np.sqrt(x)) @ weights), beta) / math.sqrt(n0 - 1)


@cached
def uvp_a_delta(beta: float, n0: int) -> float:
    """aδ, where E[½ exp(-aδΨ/(n0 - 1))] = β."""
    x, weights = _lesser_of_two(n0 - 1, beta)
    return root(lambda a: float(0.5 * np.exp(-a * x) @ weights), beta)


def bipass_loss(c: float, n0: int) -> float:
    """The chance that a standard normal walk falls below -S² g(n/S²) at some n from n0 on.

    It is the tangent approximation to the density of the first crossing, with Siegmund's allowance for discrete steps.
    """
    from scipy.special import ndtr

    s, weights = chi_squared_grid(n0 - 1, 0.1, 1e-16)
    log_n, step = np.linspace(math.log(n0), math.log(1e12), 800, retstep=True)
    n = np.exp(log_n)[:, None]
    level = c + np.log1p(n / s)
    z = np.sqrt(level * (n + s) * s / n)
    slope = s * (level + 1) / (2 * z)  # of the boundary, times √n
    rate = np.maximum(z - slope, 0) * np.exp(-z * z / 2 - 0.5826 * z / np.sqrt(n)) / math.sqrt(2 * math.pi)
    crossing = ndtr(-z[0]) + (rate.sum(axis=0) - (rate[0] + rate[-1]) / 2) * step
    return float(-np.expm1(-crossing) @ weights)


@cached
def bipass_c(alpha: float, n0: int) -> float:
    """The published 8.6 has a loss a little below its α of 0.05. Every other α and n0 gets the same margin."""
    return round(root(lambda c: bipass_loss(c, n0), alpha * bipass_loss(8.6, 10) / 0.05), 6)
