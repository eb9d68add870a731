"""Are a system's values replications, and not the survivors of them, the steps of one run, or row numbers?"""

import math
from typing import Any

import numpy as np

from rands_fast.support.checks import Array

_RARE = 0.05
"""The chance that any system would have so many of the gaps, if they fell at random, below which they are uneven ..."""
_UNUSUAL, _LARGE_EXCESS = 0.25, 0.25
"""... or below which they are, where it loses that much more of its runs than the others do."""
_STRONG, _STANDARD_ERRORS = 0.5, 3.5
"""The correlation between neighbours must exceed both the first, and so many of its standard errors."""
_MOST_ROWS, _MOST_SYSTEMS = 1000, 200  # that are looked at
_FEWEST_VALUES = 5  # of a system, or one fewer beside decimals
_CHANCE = 0.01  # that a system of counts has no two alike and no gap


def uneven_failures(systems: list[str], runs: Any, gaps: Any) -> str | None:
    """A mean is then that of the lucky runs. From each system's number of runs, and of those without a value."""
    if not gaps.any():
        return None
    from scipy.special import bdtrc

    chance = len(systems) * bdtrc(gaps - 1, int(gaps.sum()), runs / runs.sum())
    excess = gaps / runs - (gaps.sum() - gaps) / (runs.sum() - runs)
    is_uneven = (chance <= _RARE) | ((chance <= _UNUSUAL) & (excess >= _LARGE_EXCESS))
    if not is_uneven.any():
        return None
    worst = int(np.where(is_uneven, excess, -1).argmax())
    return (
        f"runs are missing unevenly, {gaps[worst]:,} of {runs[worst]:,} in {systems[worst]!r}, so the means are of the "
        "runs that survived. Mend the failed runs, or give them a value"
    )


def _drifts(x: Array) -> bool:
    """By von Neumann's ratio of squared successive differences to squared deviations."""
    correlation = 1 - np.sum(np.diff(x) ** 2) / (2 * np.sum((x - x.mean()) ** 2))
    return bool(correlation > max(_STRONG, _STANDARD_ERRORS / np.sqrt(len(x))))


def _is_sorted(x: Array) -> bool:
    return bool(np.all(np.diff(x) >= 0) or np.all(np.diff(x) <= 0))


def steps_of_one_run(values: Array, numbers: Array | None) -> str | None:
    """`numbers` are those that the file gives to the rows, if it does."""
    values = values[:, :_MOST_SYSTEMS]
    if numbers is not None:
        values = values[np.argsort(numbers, kind="stable")]
    systems = [x[~np.isnan(x)] for x in values[:_MOST_ROWS].T]
    varying = [x for x in systems if len(x) and x.std() > 0]
    if 2 * sum(map(_drifts, varying)) <= len(varying):
        return None
    if numbers is None and any(map(_is_sorted, varying)):
        return None  # someone may have sorted the table by its output
    return (
        "each value is close to the one before, as the steps of one run are, so they are not separate replications. "
        "Export one value for each run, or name the runs with --replication-column and add --reduce"
    )


def _are_consecutive(x: Array) -> bool:
    """In any order, and each as often as the others."""
    levels, sizes = np.unique(x, return_counts=True)
    return bool(np.all(np.diff(levels) == 1) and np.ptp(sizes) == 0)


def only_counting(systems: list[str], values: Array) -> str | None:
    """Among systems whose output is small counts, a short run of consecutive ones may be luck."""
    n = np.sum(~np.isnan(values), axis=0)
    span = np.nanmax(values, axis=0) - np.nanmin(values, axis=0) + 1
    is_whole = ~np.any(np.floor(values) < values, axis=0)
    rivals = np.count_nonzero(is_whole & (span <= 2 * n)) - 1
    fewest = _FEWEST_VALUES - (np.count_nonzero(is_whole) == 1)
    for i in np.flatnonzero(is_whole & (span >= fewest) & (n % span == 0)).tolist():
        log_chance = math.lgamma(span[i] + 1) - span[i] * math.log(span[i])
        x = values[~np.isnan(values[:, i]), i]
        if rivals * math.exp(log_chance) < _CHANCE and _are_consecutive(x):
            return (
                f"the values of {systems[i]!r} are the whole numbers from {x.min():.0f} to {x.max():.0f}, so they may "
                "number the rows and be no output. If so, say --index or --ignore-column, or another --value-column"
            )
    return None
