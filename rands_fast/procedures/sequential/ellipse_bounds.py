"""Groups of similar variance, and bounds on the ellipse's radius for each three groups.

There are never more than 64 groups, so the tables do not grow with k. Where each group has one variance they are exact.
"""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from rands_fast.constants.ellipse import Fixed, Series, angles
from rands_fast.support.checks import Array

RULES = ("min", "middle", "max", "oracle")
FEW = 32
"""Up to so many systems, a table of every triplet is no larger than one of groups."""
_MARGIN = 1e-7  # a hundred times the error of the series


@dataclass(frozen=True)
class Bounds:
    """See the kernel's `State` and `Groups` for the fields."""

    floor: Array
    eta_low: Array
    eta_high: Array
    turns: Array
    uniform: bool
    sieve: dict[str, Any]


def shortest_arc_in_use(variances: Array, ranks: Any) -> float:
    """The least γ₁ + γ₂ of any triplet: that of a small σ²_b with the two largest variances that may join it."""
    order = np.argsort(-variances if ranks is None else -ranks)
    first = second = -1.0
    triplets = []
    for variance in variances[order if ranks is not None else order[[0, min(1, len(order) - 1), -1]]].tolist():
        if second >= 0 and (second > 0 or variance > 0) and first > 0:
            triplets.append((variance, first, second))
        first, second = max(first, variance), max(second, min(first, variance))
    return float(np.add(*angles(*np.array(triplets).T)).min()) if triplets else math.pi


def _group_limit(k: int) -> int:
    return 32 if k <= 250 else 64


def _floors(variances: Array) -> Array:
    """Each group's least variance. Groups are even in a blend of rank and logarithm: none is both wide and crowded."""
    values = np.unique(variances)
    most = _group_limit(len(variances))
    if len(values) <= most:
        return values
    positive = values[values > 0]
    logs = np.log(positive) - np.log(positive[0])
    place = (np.linspace(0, 1, len(logs)) + logs / max(logs[-1], 1e-300)) / 2
    zero = values[values == 0]
    bins = most - len(zero)
    return np.concatenate(
        [zero, positive[np.unique(np.minimum(place * bins, bins - 1).astype(int), return_index=True)[1]]]
    )


def _parallel(a: Array, b: Array) -> Array:
    return np.asarray(a * b / np.maximum(a + b, 1e-300))


def _eta_bounds(low: Array, high: Array, series: Series) -> tuple[Array, Array]:
    """η rises with γ₁ and γ₂, and γ₁ falls with σ²_i1 and rises with the other two variances."""
    n = len(low)
    if isinstance(series, Fixed):  # with equal bounds the kernel never turns to the series
        return np.full((n, n, n), series.eta), np.full((n, n, n), series.eta)
    eta_low, eta_high = np.empty((n, n, n)), np.empty((n, n, n))
    one, two = np.triu_indices(n)
    step = max(1, 4096 // len(one))
    for first in range(0, n, step):
        b = np.arange(first, min(first + step, n))[:, None]
        gamma_1, gamma_2 = angles(low[b], high[one], low[two])[0], angles(low[b], low[one], high[two])[1]
        # The corner may lie outside the domain. The least η on its edge γ₁ + γ₂ = π/2 is where the two are nearest.
        larger = np.maximum(np.maximum(gamma_1, gamma_2), math.pi / 4)
        lower = upper = series(larger, np.maximum(np.minimum(gamma_1, gamma_2), math.pi / 2 - larger))
        wide = (low[b] < high[b]) | (low[one] < high[one]) | (low[two] < high[two])
        if wide.any():
            gamma_1, gamma_2 = (
                np.where(low[own] > 0, angles(high[b], low[own], high[other])[0], math.pi / 2)
                for own, other in ((one, two), (two, one))
            )
            upper = np.where(wide, series(gamma_1, gamma_2) * (1 + _MARGIN), lower)
            lower = np.where(wide, lower * (1 - _MARGIN), lower)
        eta_low[b, one, two] = eta_low[b, two, one] = lower
        eta_high[b, one, two] = eta_high[b, two, one] = upper
    return eta_low, eta_high


def _turns(table: Array) -> Array:
    """From [b, i1, i2] to [turn, lowest, highest, middle], with each of those three as b in turn."""
    return np.array([table, table.transpose(1, 0, 2), table.transpose(1, 2, 0)])


def _padded(table: Array, multiple: int, value: float) -> Array:
    return np.pad(table, [(0, 0)] * (table.ndim - 1) + [(0, -table.shape[-1] % multiple)], constant_values=value)


def _sliced(table: Array, padding: float) -> Any:
    """Flat and in single precision, with the last axis cut into slices that come one after the other."""
    whole = _padded(table, FEW, padding).astype(np.float32)
    return np.array(np.split(whole, whole.shape[-1] // FEW, axis=-1)).ravel()


def _sieve(low: Array, least_radius: Array, unit: float) -> dict[str, Any]:
    """From each group's least variance, and a lower bound on (η/δ_s)² by lowest's, highest's and middle's group."""
    n = len(low)
    lowest, highest, middle = np.ix_(*[low + 1e-150] * 3)
    radius = least_radius * unit**2 * (1 - 1e-5)  # the margin is for single precision
    with np.errstate(divide="ignore", over="ignore"):
        outer, inner = (
            np.where(radius < np.inf, np.clip(1 / (variance * radius), 1e-30, 1e30), 0).reshape(n * n, n)
            for variance in (lowest + highest, middle + _parallel(lowest, highest))
        )
    # Q is at most d² / (σ²_low + σ²_middle ∥ σ²_high), or the same with low and high exchanged.
    pooled = np.minimum(lowest + _parallel(middle, highest), highest + _parallel(middle, lowest))
    return {
        "count": n,
        "unit": unit,
        "forms": _sliced(np.stack([outer, inner], axis=1), 0),
        "share": (lowest / (lowest + highest)).astype(np.float32).ravel(),
        "reach": _sliced(np.minimum(np.sqrt((radius * pooled).min(axis=2)), 1e30), np.inf),
        **dict.fromkeys(("bottoms", "tops"), n + -n % FEW),
    }


def bounds(variances: Array, ranks: Any, rule: str, series: Series, delta: float, exhaustive: bool) -> Bounds:
    """`exhaustive` says that these are the systems' own variances, and not just values that span them."""
    low = _floors(variances)
    n, group = len(low), np.searchsorted(low, variances, side="right") - 1
    high = np.append(low[1:], variances.max())
    if exhaustive:
        high = low.copy()
        np.maximum.at(high, group, variances)
    eta_low, eta_high = _eta_bounds(low, high, series)

    a, b, c = np.ix_(*[np.arange(n)] * 3)
    factor = (eta_low / delta) ** 2 * (1 - _MARGIN)
    if ranks is not None:  # a group can supply b only if its best member outranks somebody in each of the other two
        best, worst = np.full(n, len(ranks)), np.zeros(n, int)
        np.minimum.at(best, group, ranks)
        np.maximum.at(worst, group, ranks)
        factor = np.where((best[a] < worst[b]) & (best[a] < worst[c]), factor, np.inf)
    if exhaustive:
        size = np.where(low == 0, 1, np.bincount(group))  # only one constant system outlasts stage 1
        factor = np.where((size[a] >= 1 + (a == b) + (a == c)) & (size[b] >= 1 + (b == c)), factor, np.inf)
    radius = factor * (low[a] + _parallel(low[b], low[c]) + 1e-150)
    least = np.sort(_turns(radius), axis=0)[RULES.index(rule) % 3]

    return Bounds(
        floor=np.pad(low, (0, -n % 8), mode="edge"),
        eta_low=eta_low,
        eta_high=eta_high,
        turns=_padded(_turns(factor).reshape(3, n * n, n), 8, np.inf),
        uniform=bool(np.all(low == high)),
        sieve=_sieve(low, least, unit=delta / float(high.max())),
    )


def every_triplet(
    variances: Array, ranks: Any, rule: str, series: Series, delta: float
) -> tuple[Array, Array, dict[str, Any]]:
    """For at most FEW systems: two tables by triplet, in any order, and a sieve with a group for each system.

    The first table is (η/δ_s)² times the denominator of Q, and the second is η.
    """
    k = len(variances)
    triplets = np.array(list(itertools.combinations(range(k), 3)))
    turns = np.array([np.roll(triplets, -b, axis=1) for b in range(3)])
    if ranks is not None:
        turns = np.take_along_axis(turns, ranks[triplets].argmin(axis=1)[None, :, None], axis=0)
    vb, v1, v2 = np.moveaxis(variances[turns], 2, 0)
    etas = series(*angles(vb, v1, v2))
    radii = (etas / delta) ** 2 * (vb + _parallel(v1, v2))
    chosen = np.argsort(radii, axis=0, kind="stable")[RULES.index(rule) % 3], np.arange(len(triplets))
    radius, eta = np.full((2, k, k, k), np.inf)
    for a, b, c in itertools.permutations(triplets.T):
        radius[a, b, c], eta[a, b, c] = radii[chosen], etas[chosen]
    va, vb, vc = np.ix_(variances, variances, variances)
    return radius * (va * vb + va * vc + vb * vc), eta, _sieve(variances, radius, unit=delta / float(variances.max()))
