"""What else a table shows that its user should know."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from rands_fast.data.replications import Replications
from rands_fast.screening.by_case import scales_differ
from rands_fast.support.checks import Array

_FEW_CASES = 10


def duplicates(table: Replications) -> list[list[str]]:
    groups = defaultdict(list)
    for name, column in zip(table.systems, np.nan_to_num(table.values.T + 0.0, nan=np.inf), strict=True):
        groups[column.tobytes()].append(name)
    return [group for group in groups.values() if len(group) > 1]


def mean_correlation(values: Array) -> tuple[float, bool]:
    """The mean correlation of the columns that vary, and whether it is positive beyond chance."""
    values = values[:, np.ptp(values, axis=0) > 0] if len(values) else values
    n, k = values.shape
    if n < 4 or k < 2:
        return 0.0, False
    standard = (values - values.mean(axis=0)) / values.std(axis=0)
    mean = float((np.mean(standard.sum(axis=1) ** 2) - k) / (k * (k - 1)))
    return mean, mean > max(0.1, 2.5 * math.sqrt(2 / (k * (k - 1) * (n - 1))))


def on_the_cases(table: Replications, are_ranks: bool) -> Iterator[str]:
    if are_ranks and len(table.values) < _FEW_CASES:
        yield f"Warning: {len(table.values)} cases are few for a guarantee on ranks, which is asymptotic."
    if table.cases and not are_ranks and scales_differ(table):
        yield "The cases' scales differ widely, so a few of them decide each mean; --ranks gives each an equal say."
