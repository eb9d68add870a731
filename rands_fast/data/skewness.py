"""The one check of whether replications are too skewed for a proof that assumes normal output."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from rands_fast.support.checks import Array

LONGER_FIRST_STAGE = "Raise n0 (--n0) to some hundreds, or let one observation be the mean of several replications."
SEVERAL_IN_ONE = "Let one observation be the mean of several replications, or ask for a P(...), whose bounds are exact."
BATCHES = "Run more replications, and let one observation be the mean of several."
_FEWEST = 8  # replications of a system, for D'Agostino's approximation
_LEVEL = 0.005  # of each of the two tests below, on normal output
_HARMFUL_IN_ONE, _HARMFUL_IN_ALL = 1.0, 0.4  # less skewness does little harm, however surely it is there
_LEVEL_OF_A_TAIL, _HARMFUL_TAIL = 0.05, 0.75  # laxer, since the runs that mislead are those that miss most of it
_MOST_CORRELATED = 200  # systems whose correlations stand for all


def z_scores(skewness: Array, n: Any) -> Array:
    """D'Agostino (1970): standard normal for normal output. Unlike SciPy's, it takes a count for each system."""
    n = np.asarray(n, float)
    y = skewness * np.sqrt((n + 1) * (n + 3) / (6 * (n - 2)))
    kurtosis = 3 * (n * n + 27 * n - 70) * (n + 1) * (n + 3) / ((n - 2) * (n + 5) * (n + 7) * (n + 9))
    w2 = np.sqrt(2 * (kurtosis - 1)) - 1
    return np.asarray(np.arcsinh(y * np.sqrt((w2 - 1) / 2)) / np.sqrt(np.log(w2) / 2))


def _variance_of_mean_score(columns: Sequence[Array]) -> float:
    """Normal systems with correlation ρ have sample skewnesses with correlation ρ³."""
    k = len(columns)
    some = columns[:: -(-len(columns) // _MOST_CORRELATED)]
    n = min(map(len, some))
    varying = [x[:n] / np.ptp(x[:n]) for x in some if np.ptp(x[:n])]
    if len(varying) < 2:
        return 1 / k
    cubes = np.atleast_2d(np.corrcoef(varying))[np.triu_indices(len(varying), 1)] ** 3
    return (1 + (k - 1) * max(float(cubes.mean()), 0.0)) / k


def _skewness(columns: Sequence[Array]) -> Array:
    """NaN for a system that never varies."""
    n = np.array([len(x) for x in columns])
    starts = np.cumsum(n) - n
    values = np.concatenate(columns)
    values = values - np.repeat(values[starts], n)  # so that a constant is exactly 0
    deviations = values - np.repeat(np.add.reduceat(values, starts) / n, n)
    sizes = np.maximum.reduceat(np.abs(deviations), starts)
    deviations /= np.repeat(np.where(sizes > 0, sizes, 1.0), n)  # so that no power underflows
    second, third = (np.add.reduceat(deviations**power, starts) / n for power in (2, 3))
    return np.divide(third, second**1.5, out=np.full(len(n), np.nan), where=second**1.5 > 0)


def _tested(columns: Sequence[Array]) -> tuple[Any, Array]:
    """Those that vary and are long enough, and their skewness."""
    tested = np.flatnonzero([len(x) >= _FEWEST for x in columns])
    skewness = _skewness([columns[i] for i in tested.tolist()]) if len(tested) else np.zeros(0)
    return tested[~np.isnan(skewness)], skewness[~np.isnan(skewness)]


def longest_right_tail(columns: Sequence[Array]) -> tuple[int, float] | None:
    """The column that most likely has one, and its skewness, if any does by a one-sided test."""
    from scipy.special import ndtri

    tested, skewness = _tested(columns)
    if not len(tested):
        return None
    z = z_scores(skewness, [len(columns[i]) for i in tested.tolist()])
    worst = int(z.argmax())
    is_likely = z[worst] > -ndtri(_LEVEL_OF_A_TAIL / len(z)) and skewness[worst] > _HARMFUL_TAIL
    return (int(tested[worst]), float(skewness[worst])) if is_likely else None


def warning(columns: Sequence[Array], systems: Sequence[Any], remedy: str) -> str | None:
    """A sentence, if one system is clearly skewed, or all are on average. `columns` holds each one's replications."""
    from scipy.special import ndtri

    tested, skewness = _tested(columns)
    if not len(tested):
        return None
    columns = [columns[i] for i in tested.tolist()]
    z = z_scores(skewness, [len(x) for x in columns])
    in_one = (np.abs(z) > -ndtri(_LEVEL / 2 / len(z))) & (np.abs(skewness) > _HARMFUL_IN_ONE)
    surely = abs(z.mean()) > -ndtri(_LEVEL / 2) * math.sqrt(_variance_of_mean_score(columns))
    if not (in_one.any() or (surely and abs(skewness.mean()) > _HARMFUL_IN_ALL)):
        return None
    suspects = in_one if in_one.any() else np.sign(skewness) == np.sign(skewness.mean())
    worst = int(np.where(suspects, np.abs(skewness), -1.0).argmax())
    return (
        f"the output is skewed ({skewness[worst]:.2g} for {str(systems[tested[worst]])!r}, {skewness.mean():.2g} on "
        f"average), and the guarantee is for normal output, so it may not hold. {remedy}"
    )


def columns_of(values: Array) -> list[Array]:
    """From a table with NaN where a replication is missing."""
    return [x[~np.isnan(x)] for x in values.T] if np.isnan(values).any() else list(values.T)
