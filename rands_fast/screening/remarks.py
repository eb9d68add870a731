"""What else a table shows that its user should know."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from rands_fast.data.replications import Replications
from rands_fast.screening.by_case import scales_differ
from rands_fast.screening.comparisons import Paired, scan
from rands_fast.screening.evidence import decisive_values, has_exact_bounds
from rands_fast.screening.questions import MOST_PAIRED
from rands_fast.screening.summary import Summary
from rands_fast.support.checks import Array, first_few

_FEW_CASES = 10
_RARE = 0.1  # a share of the cases: if more can go unseen, the output says so


def _compares_means(summary: Summary) -> bool:
    return summary.kept.compared is not None and not summary.asked.ranks


def duplicates(table: Replications, summary: Summary) -> list[list[str]]:
    is_known = bool(summary.asked.rows) and not summary.objective.standard_errors.any()  # as a price is
    if is_known or not _compares_means(summary):
        return []
    groups = defaultdict(list)
    for name, column in zip(table.systems, np.nan_to_num(table.values.T + 0.0, nan=np.inf), strict=True):
        groups[column.tobytes()].append(name)
    return [group for group in groups.values() if len(group) > 1]


def _mean_correlation(values: Array) -> tuple[float, bool]:
    """The mean correlation of the columns that vary, and whether it is positive beyond chance."""
    values = values[:, np.ptp(values, axis=0) > 0] if len(values) else values
    n, k = values.shape
    if n < 4 or k < 2:
        return 0.0, False
    centred = (values - values.mean(axis=0)) / np.ptp(values, axis=0)
    standard = centred / centred.std(axis=0)
    mean = float((np.mean(standard.sum(axis=1) ** 2) - k) / (k * (k - 1)))
    return mean, mean > max(0.1, 2.5 * math.sqrt(2 / (k * (k - 1) * (n - 1))))


def on_the_measures(values: Array, summary: Summary, known: list[str]) -> Iterator[str]:
    for name, each in decisive_values(values, summary).items():
        if has_exact_bounds(name, each, summary):
            yield f"{name} is 0 or 1 in each run, so its marks rest on exact binomial bounds."
        elif name in known:
            yield f"{name} never varies within a system, so it is taken as known."


def on_duplicates(groups: list[list[str]]) -> Iterator[str]:
    if groups:
        shown = first_few([first_few(group, 4, " = ") for group in groups[:4]], 3, "; ")
        yield f"{sum(map(len, groups)):,} systems are duplicates, with identical replications: {shown}."


def on_correlation(table: Replications, summary: Summary) -> Iterator[str]:
    """It is no doubt: a positive one narrows the differences, and so only makes the allowances too wide."""
    asked = summary.asked
    if asked.paired or not _compares_means(summary) or np.isnan(table.values).any():
        return
    correlation, is_clear = _mean_correlation(table.values)
    if not is_clear:
        return
    seen = f"The columns look correlated (mean correlation {correlation:.2f})"
    if len(table.systems) > MOST_PAIRED or asked.rows:
        yield f"{seen}, not independent."
        return
    kept = int(scan(Paired(asked.sign * table.values), asked.alpha).is_kept.sum())
    effect = "screen harder and keep" if kept < summary.kept.is_kept.sum() else "be the valid rule, and keep"
    yield f"{seen}. If rows share random numbers, --paired would {effect} {kept:,}."


def on_what_few_cases_hide(table: Replications, n_cases: int, summary: Summary) -> Iterator[str]:
    """No check can see a kind of case that is not there. One of share p is missing with probability (1 - p)ⁿ."""
    alpha = summary.asked.alpha
    unseen = 1 - alpha ** (1 / n_cases)
    if table.cases and _compares_means(summary) and unseen > _RARE and not summary.kept.is_kept.all():
        yield (
            f"{n_cases} cases can miss a kind that makes up {unseen:.0%} of all, with probability {alpha:g}. "
            "If a system that is out wins by far on such cases, no check here can show it."
        )


def on_the_cases(table: Replications, are_ranks: bool) -> Iterator[str]:
    if are_ranks and len(table.values) < _FEW_CASES:
        yield f"Warning: {len(table.values)} cases are few for a guarantee on ranks, which is asymptotic."
    if table.cases and not are_ranks and scales_differ(table):
        yield "The cases' scales differ widely, so a few of them decide each mean; --ranks gives each an equal say."
