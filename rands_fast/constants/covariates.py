"""The h of Shen, Hong and Zhang's (2021) procedures for linear covariates."""

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from rands_fast.constants.means import MOST_N0, cached, checked, chi_squared_grid, root
from rands_fast.support import checks
from rands_fast.support.checks import Array
from rands_fast.support.contexts import Covariates, covariates_of

PROMISES = ("pcs_e", "pcs_min")
_STEP = 0.1  # of the grid of ln χ², which must also follow the narrower law of the least of many
_MOST_NODES, _MOST_LEVELS = 100_000, 48  # of the quadrature on the box, in all and for one covariate
_MOST_FOR_GAUSS = 5  # covariates; with more, each would have too few levels to see its tails
_SOBOL_POWER = 17  # of 2, which is the number of points that are taken then
_DEGREE = 16  # of the polynomial in ln V that stands for the probability of failure


def _failure_at(k: int, alpha: float, nu: int, least_of: int) -> Callable[[float], float]:
    """1 - P(h, v), as a function of h/√v. The variances have the law of the least of so many χ²_ν/ν."""
    from scipy.special import gammaincc, ndtr

    s, weights = chi_squared_grid(nu, _STEP, 1e-8 * alpha / (k * least_of))
    weights = weights * gammaincc(nu / 2, nu * s / 2) ** (least_of - 1)
    weights /= weights.sum()
    scale = np.add.outer(1 / s, 1 / s) ** -0.5
    return lambda c: float(-np.expm1((k - 1) * np.log1p(-(ndtr(-c * scale) @ weights))) @ weights)


def _quadrature(layout: Covariates) -> tuple[Array, Array]:
    """Values of x, with weights that give a mean over the box."""
    covariates = len(layout.low)
    if covariates <= _MOST_FOR_GAUSS:
        from numpy.polynomial import legendre

        nodes, weights = legendre.leggauss(min(int(_MOST_NODES ** (1 / covariates)), _MOST_LEVELS))
        masses = np.prod(list(itertools.product(weights / 2, repeat=covariates)), axis=1)
        return layout.on_the_box((nodes + 1) / 2), masses

    from scipy.stats import qmc

    mass = 0.5**_SOBOL_POWER
    shares = qmc.Sobol(covariates, scramble=False).random_base2(_SOBOL_POWER) + mass / 2
    return layout.at(shares), np.full(len(shares), mass)


def _law_of_leverage(layout: Covariates) -> tuple[Array, Array]:
    """A few values of V, with weights that give the mean over the box of any smooth function of ln V."""
    from numpy.polynomial import chebyshev

    x, masses = _quadrature(layout)
    logs = np.log(layout.leverage(x))
    middle = (logs.max() + logs.min()) / 2
    half = max(float(np.ptp(logs)) / 2, 1e-3)
    few = chebyshev.chebpts1(_DEGREE + 1)
    moments = masses @ chebyshev.chebvander((logs - middle) / half, _DEGREE)
    weights = np.linalg.solve(chebyshev.chebvander(few, _DEGREE).T, moments)
    return np.exp(middle + half * few), np.asarray(weights, np.float64)


@cached
def two_stage_h(k: int, alpha: float, n0: int, layout: Covariates, promise: str, pools: bool) -> float:
    m, d = layout.matrix.shape
    failure = _failure_at(k, alpha, n0 * m - d, 1) if pools else _failure_at(k, alpha, n0 - 1, m)
    if promise == "pcs_min":
        return root(failure, alpha) * math.sqrt(layout.leverage(layout.on_the_box((0, 1))).max())
    leverages, weights = _law_of_leverage(layout)
    typical = float(weights @ leverages)
    ratios = np.sqrt(typical / leverages)
    return root(lambda c: float(weights @ [failure(c * ratio) for ratio in ratios]), alpha) * math.sqrt(typical)


def shen_hong_zhang(
    k: int,
    pcs: float,
    n0: int,
    points: Any,
    *,
    low: Any = 0.0,
    high: Any = 1.0,
    promise: str = "pcs_e",
    plus: bool = False,
) -> float:
    """The h of `TS`, or of `TSPlus`.

    With V(x) = x'(D'D)⁻¹x, let P(h, v) = E[(E[Φ(h / √(ν v (1/S + 1/T))) | T])^(k-1)]. For TS, S and T are chi-squared
    on ν = n0 m - d, and for TS+ each is the least of m on ν = n0 - 1. Then h makes the mean of P(h, V(x)) over the box,
    or its least value, equal to P*.

    Parameters
    ----------
    points, low, high
        As for `LinearCovariates`.
    promise
        ``"pcs_e"`` for the mean, or ``"pcs_min"`` for the least value.
    plus
        Whether it is for `TSPlus`.

    >>> cube = [(a, b, c) for a in (0, 0.5) for b in (0, 0.5) for c in (0, 0.5)]
    >>> round(rf.constants.shen_hong_zhang(5, 0.95, 50, cube), 4)
    3.3903
    """
    settings = checks.whole("n0", n0, 2, MOST_N0), covariates_of(points, low, high)
    promise = checks.choice("promise", promise, PROMISES)
    return two_stage_h(*checked(k, pcs), *settings, promise, not checks.flag("plus", plus))
