"""η of Dieker and Kim's equation 3.

The three differences of a triplet form a triangle with angles tan γ_i = √D / σ²_i, and the arc of equation 3 runs from
-γ₁ to γ₂, the angles at the two systems other than b. So η is a function of (γ₁, γ₂) alone, increasing in both, on the
domain γ₁, γ₂ <= π/2 <= γ₁ + γ₂. One Chebyshev series over that domain serves every triplet.
"""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from rands_fast.support import checks
from rands_fast.support.checks import Array, InputError

TOLERANCE = 1e-9
"""The series is within this of η, relatively."""


def angles(vb: Any, v1: Any, v2: Any) -> tuple[Array, Array]:
    root = np.sqrt(vb * v1 + vb * v2 + v1 * v2)
    return np.arctan2(root, v1), np.arctan2(root, v2)


def shortest_arc(k: int, alpha: float) -> float:
    """Equation 3 has a positive root when γ₁ + γ₂ = 2θ₂ exceeds this."""
    return 4 * math.pi * alpha / (k - 1)


def require_root(k: int, alpha: float, arc: float) -> None:
    if arc <= shortest_arc(k, alpha) * (1 + 1e-9):
        most = arc * (k - 1) / (4 * math.pi)
        raise InputError(
            f"alpha must be below {most:.4g} for these variances at k = {k}, "
            f"or the ellipse's equation 3 has no positive root; got {alpha:g}"
        )


@functools.cache
def _quadrature() -> tuple[Array, Array]:
    nodes, weights = np.polynomial.legendre.leggauss(32)
    return (nodes + 1) / 2, weights / 2


def solve(gamma_1: Array, gamma_2: Array, k: int, alpha: float) -> Array:
    """Newton's method on the logarithm of equation 3, whose left side falls steadily with η."""
    from scipy import special

    nodes, weights = _quadrature()
    cosine = np.cos(np.concatenate([gamma_1[..., None] * nodes, gamma_2[..., None] * nodes], axis=-1))
    weight = np.concatenate([gamma_1[..., None] * weights, gamma_2[..., None] * weights], axis=-1)
    eta = np.zeros(gamma_1.shape)
    for _ in range(50):
        terms = weight * np.exp(-eta[..., None] * cosine)
        integral, bessel = terms.sum(-1), special.i0e(eta)
        excess = np.log(integral / bessel / shortest_arc(k, alpha)) - eta
        step = excess / ((terms * cosine).sum(-1) / integral + special.i1e(eta) / bessel)
        eta += step
        if np.all(np.abs(step) < 1e-9):  # convergence is quadratic: this step left only rounding
            break
    return eta


@dataclass(frozen=True)
class Series:
    """η / (γ₁ + γ₂ - root_at) in x, the arc scaled from [start, π], and y = 2 ((γ₁ - γ₂) / (π - arc))² - 1."""

    coefficients: Array
    start: float
    root_at: float

    def __call__(self, gamma_1: Array, gamma_2: Array) -> Array:
        arc = gamma_1 + gamma_2
        x = np.clip((2 * arc - self.start - math.pi) / (math.pi - self.start), -1, 1)
        room = np.maximum(math.pi - arc, 1e-100)
        y = 2 * np.minimum(1, ((gamma_1 - gamma_2) / room) ** 2) - 1
        rows, columns = self.coefficients.shape
        inner = np.einsum("...i,ij->...j", chebyshev.chebvander(x, rows - 1), self.coefficients)
        values = (inner * chebyshev.chebvander(y, columns - 1)).sum(-1)
        return np.asarray(values * np.maximum(arc - self.root_at, 0))


class Fixed(Series):
    """One η for every triplet, in place of equation 3."""

    def __init__(self, eta: float) -> None:
        super().__init__(np.array([[eta]]), 0.0, 0.0)

    @property
    def eta(self) -> float:
        return float(self.coefficients[0, 0])

    def __call__(self, gamma_1: Array, gamma_2: Array) -> Array:
        return np.full(np.shape(gamma_1), self.eta)


@functools.lru_cache(maxsize=256)
def series(k: int, alpha: float) -> Series:
    from scipy.fft import dctn

    root_at = shortest_arc(k, alpha)
    start = max(math.pi / 2, root_at)
    for n in (16, 24, 36, 54, 80, 120, 180):
        x, y = (np.cos(math.pi * (np.arange(size) + 0.5) / size) for size in (n, 2 * n // 3))
        arc = (start + (math.pi - start) * (x + 1) / 2)[:, None]
        apart = (math.pi - arc) * np.sqrt((y + 1) / 2)
        values = solve((arc + apart) / 2, (arc - apart) / 2, k, alpha) / (arc - root_at)
        coefficients = dctn(values) / values.size
        coefficients[0] /= 2
        coefficients[:, 0] /= 2
        size = np.abs(coefficients) / values.min()
        if size[-2:].sum() + size[:, -2:].sum() < TOLERANCE / 4:
            break
    return Series(coefficients, start, root_at)


@functools.lru_cache(maxsize=1024)
def eta(k: int, alpha: float, variances: tuple[float, ...]) -> float:
    gamma_1, gamma_2 = angles(*np.array(variances)[:, None])
    require_root(k, alpha, float(gamma_1[0] + gamma_2[0]))
    return float(solve(gamma_1, gamma_2, k, alpha)[0])


def ellipse_eta(k: int, pcs: float, variances: Any = (1.0, 1.0, 1.0)) -> float:
    """η for a triplet with variances (σ²_b, σ²_i1, σ²_i2), from equation 3 of Dieker and Kim (2012).

    >>> round(rf.constants.ellipse_eta(25, 0.95), 6)
    3.271163
    """
    k = checks.whole("k", k, 3, checks.MOST_SYSTEMS)
    pcs = checks.real("pcs", pcs, 1 / k, 1, ends="()")
    triplet = checks.variances(variances, 3)
    if np.count_nonzero(triplet) < 2:
        raise InputError("variances must have at most one zero")
    return eta(k, 1 - pcs, tuple(triplet))
