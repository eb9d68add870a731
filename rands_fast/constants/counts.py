"""Exact PCS and least sample sizes for multinomial and Bernoulli selection. Ties are broken at random."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from rands_fast.constants.means import bechhofer_h, cached, checked
from rands_fast.support import checks
from rands_fast.support.checks import Array, InputError

MOST_TRIALS = 10**9
_MOST_STATE_CELLS = 4_000_000


def least_size(failure: Callable[[int], float], alpha: float, guess: float, cause: str) -> int:
    """The least n with failure(n) <= α, by secants on ln failure, which is nearly linear in n."""
    values: dict[int, float] = {}
    low, high, n = 0, math.inf, max(1, math.ceil(guess))
    while high - low > 1:
        if n > MOST_TRIALS:
            raise InputError(f"{cause}: it would take over {MOST_TRIALS:,} observations of each system")
        values[n] = math.log(max(failure(n), 1e-300) / (alpha * (1 + 1e-10)))
        low, high = (low, n) if values[n] <= 0 else (n, high)
        estimate = n * (0.9 if values[n] <= 0 else 1.1)
        if len(values) > 1:
            (a, at_a), (b, at_b) = list(values.items())[-2:]
            estimate = b - at_b * (b - a) / (at_b - at_a) if (at_b - at_a) * (b - a) < 0 else 2.0 * low
        if len(values) > 12 and high < math.inf:
            estimate = (low + high) / 2
        n = int(min(max(math.ceil(estimate), low + 1), high - 1, 4 * n))
    return int(high)


def _likely(mean: float, sd: float, most: int) -> Any:
    return np.arange(max(0, math.floor(mean - 8 * sd - 3)), min(most, math.ceil(mean + 8 * sd + 12)) + 1)


def _poisson(y: Any, mean: float) -> Array:
    from scipy.special import gammaln

    return np.asarray(np.exp(y * math.log(mean) - mean - gammaln(y + 1)))


def multinomial_pcs(k: int, theta: float, n: int) -> float:
    """At p = (θ, 1, ..., 1) / (θ + k - 1).

    Multinomial counts are Poisson counts given their total. With the best at y, the generating function of the others
    being at most y, ties shared, is (A_y^k - A_(y-1)^k) / (k (A_y - A_(y-1))), where A_y is the Poisson one cut at y.
    Its coefficient at n - y comes from the trapezoid rule on the unit circle.
    """
    from scipy import special

    rate = n / (theta + k - 1)
    best = _likely(theta * rate, math.sqrt(theta * rate), n)
    rival = _likely(rate, math.sqrt(rate) * 1.3 + 1, n + 50)
    j = np.arange(min(rival[0], best[0]), max(rival[-1], best[-1]) + 2)
    points = 2 * math.ceil(4.5 * math.sqrt(n) + 16) + 1
    mass, at = _poisson(j, rate), best - j[0]
    # The integrand is a narrow peak at 0, with faint ones at multiples of 2π/k from all k counts being level.
    index = np.arange(points // 2 + 1)
    peaks = np.arange(min(k // 2, 4) + 1 if k <= 8 else 1) * points / k
    omega = (
        2 * math.pi / points * index[np.abs(index[:, None] - peaks).min(axis=1) <= (16 if n > 200 else points), None]
    )
    terms, log_whole = mass * np.exp(1j * omega * j), rate * special.expm1(1j * omega)
    with np.errstate(all="ignore"):
        # ln A_y from its small tail where there is one, since it is about to be multiplied by k.
        tail = np.cumsum(terms[:, ::-1], axis=1)[:, ::-1][:, at + 1] / np.exp(log_whole)
        cut = np.cumsum(terms, axis=1)[:, at]
        log_cut = np.where(np.abs(tail) < 0.1, log_whole + special.log1p(-tail), np.log(cut))
        share = terms[:, at] / cut
        whole, less = np.exp((k - 1) * log_cut), k * special.log1p(-share)
        near = whole * np.where(np.abs(share) > 1e-200, -special.expm1(less) / (k * share), 1.0)
        far = (whole - np.exp((k - 1) * log_cut + less)) / (k * share)
        values = np.nan_to_num(np.where(np.abs(less) < 1, near, np.where(np.abs(share - 1) < 1e-12, whole / k, far)))
    rows = (values * np.exp(-1j * omega * (n - best))) @ _poisson(best, theta * rate)
    total = float(np.where(omega[:, 0] == 0, 1, 2) @ rows.real)
    log_poisson = (
        -0.5 * math.log(2 * math.pi * n) - 1 / (12 * n) + 1 / (360 * n**3)
    )  # Stirling: the direct form cancels
    return total / points / (math.exp(log_poisson) if n > 100 else float(_poisson(n, n)))


@cached
def bem_size(k: int, alpha: float, theta: float) -> int:
    guess = (theta + k - 1) * (bechhofer_h(k, alpha) / (2 * (math.sqrt(theta) - 1))) ** 2
    return least_size(lambda n: 1 - multinomial_pcs(k, theta, n), alpha, guess, f"theta = {theta:g} is too close to 1")


def ratio(name: str, value: Any) -> float:
    return checks.real(name, value, 1.01, 1e6)


def bem(k: int, pcs: float, theta: float) -> int:
    """The least number of trials with which the category seen most often is the likeliest with probability P*.

    >>> rf.constants.bem(3, 0.95, theta=2)
    42
    """
    return bem_size(*checked(k, pcs), ratio("theta", theta))


@cached
def truncation_point(k: int, alpha: float, theta: float) -> int | None:
    """The least last stage at which Bechhofer and Goldsman's rule keeps P*, or None if it is too costly to find.

    With the best category equally likely to be any, the gaps to the leader are a Markov chain, and the PCS is the mean
    of the leader's posterior probability at the stop.
    """
    chance: Any
    gaps, chance, stopped, cells = np.zeros((1, k), np.int32), np.ones(1), 0.0, 0
    for n in range(1, MOST_TRIALS):
        cells += gaps.size * k + 500
        if cells > _MOST_STATE_CELLS or not len(gaps):
            return None
        posterior = theta ** -gaps.astype(float)
        posterior /= posterior.sum(axis=1, keepdims=True)
        flow = chance[:, None] * (1 + (theta - 1) * posterior) / (theta + k - 1)
        moved = np.sort((gaps[:, None, :] - np.eye(k, dtype=np.int32)).reshape(-1, k), axis=1)
        moved = np.ascontiguousarray(moved - moved[:, :1])
        _, first, inverse = np.unique(moved.view(f"V{4 * k}").ravel(), return_index=True, return_inverse=True)
        gaps, chance = moved[first], np.bincount(inverse, flow.ravel())
        mass = (theta ** -gaps.astype(float)).sum(axis=1)
        if stopped + chance @ (1 / mass) >= 1 - alpha - 1e-13:
            return n
        stops = mass - 1 <= stopping_odds(alpha)
        stopped += float(chance[stops] @ (1 / mass[stops]))
        gaps, chance = gaps[~stops], chance[~stops]
    return None


def stopping_odds(alpha: float) -> float:
    return alpha / (1 - alpha) * (1 + 1e-9)  # equality stops, whichever way the powers of θ round


def bernoulli_pcs(k: int, n: int, p: float, q: float) -> float:
    """With n trials each, success probability p for the best and q for all others."""
    from scipy.stats import binom

    y = _likely(n * p, math.sqrt(n * p * (1 - p)), n)
    above, level = binom.sf(y, n, q), binom.pmf(y, n, q)
    with np.errstate(all="ignore"):
        share = np.minimum(level / binom.cdf(y, n, q), 1.0)
        ties = np.where(share > 1e-200, -np.expm1(k * np.log1p(-share)) / (k * share), 1.0)
        return float(binom.pmf(y, n, p) @ (np.exp((k - 1) * np.log1p(-above)) * ties))


def worst_bernoulli_pcs(k: int, n: int, least: float, rival: Callable[[float], float]) -> float:
    """The least PCS over the best's p from `least` to 1."""
    from scipy.optimize import minimize_scalar

    def pcs(p: float) -> float:
        return bernoulli_pcs(k, n, p, max(rival(p), 0.0))

    grid = np.linspace(least, 1, 13)
    values = [pcs(p) for p in grid]
    at = int(np.argmin(values))
    around = grid[max(at - 1, 0)], grid[min(at + 1, len(grid) - 1)]
    return min(values[at], float(minimize_scalar(pcs, bounds=around, method="bounded", options={"xatol": 1e-5}).fun))


@cached
def difference_size(k: int, alpha: float, delta: float) -> int:
    def failure(n: int) -> float:
        return 1 - worst_bernoulli_pcs(k, n, delta, lambda p: p - delta)

    return least_size(failure, alpha, (bechhofer_h(k, alpha) / (2 * delta)) ** 2, f"delta = {delta:g} is too small")


@cached
def relative_risk_size(k: int, alpha: float, theta: float, floor: float) -> int:
    def failure(n: int) -> float:
        return 1 - worst_bernoulli_pcs(k, n, floor, lambda p: p / theta)

    guess = (bechhofer_h(k, alpha) / (2 * (math.asin(floor**0.5) - math.asin((floor / theta) ** 0.5)))) ** 2
    return least_size(failure, alpha, guess, f"theta = {theta:g} is too close to 1 for floor = {floor:g}")
