"""Rows that summarise the replications instead of being some: known by their arithmetic."""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from rands_fast.data import cells
from rands_fast.data.sheet import Codes, Sheet, places
from rands_fast.support.checks import Array

KEEP = "; --keep-all-rows keeps them"
_MOST_ROWS = 8
_MOST_COLUMNS = 12
_TRIED_COLUMNS = 5
_SEARCHED_COLUMNS = 1000
_NEGLIGIBLE = 1e-4
_NEGLIGIBLE_FOR_COUNTS = 1e-8
_WORTH_A_REMARK = 1e-2
_IF_SET_APART = 0.2


def _statistics(body: Array) -> Array:
    """By statistic and column. The first six are evidence of a summary; the rest often stand beside those."""
    from scipy.special import stdtrit

    n = np.sum(~np.isnan(body), axis=0)
    mean = np.nanmean(body, axis=0)
    sd = np.nanstd(body, axis=0, ddof=1)
    se = sd / np.sqrt(n)
    halves = [se * stdtrit(n - 1, 0.975), se * 1.959964]
    quantile: Any = np.nanquantile if np.isnan(body).any() else np.quantile  # the first takes each column in turn
    least, lower, median, upper, most = quantile(body, [0, 0.25, 0.5, 0.75, 1], axis=0)
    others = [least, most, median, n, *halves, mean - halves[0], mean + halves[0], lower, upper]
    return np.array([mean, mean * n, sd, sd * np.sqrt((n - 1) / n), sd * sd, se, *others])


def _chance(body: Array, row: Array, slack: Array) -> float:
    """A generous estimate of the probability that one more replication would come this close in every column.

    A column counts only for what the others leave unexplained, so copies and common random numbers add nothing.
    """
    columns = np.flatnonzero(~np.isnan(row) & (np.nanstd(body, axis=0) > 0))[:_MOST_COLUMNS]
    body = body[:, columns]
    row = row[columns]
    slack = slack[columns]
    sd = np.nanstd(body, axis=0)
    standard = np.nan_to_num((body - np.nanmean(body, axis=0)) / sd)
    shared = np.tril((standard.T @ standard / len(body)) ** 2, -1).max(axis=1, initial=0)
    distance = np.abs(row - np.nanmean(body, axis=0)) / sd
    near = slack / (sd * np.sqrt(np.maximum(1 - shared, 1e-12)) * (1 + distance))
    return float(np.prod(np.clip(near + np.mean(body == row, axis=0), 0, 1)))


def _footer(values: Array, digit: Callable[[int, int], float], rows: int) -> tuple[float, bool]:
    """The chance that the last rows match statistics of those above by accident: 1 if they do not. And whether all
    are whole numbers.
    """
    body = values[:-rows]
    chance = 1.0
    statistics = _statistics(body)
    columns = range(values.shape[1])
    # The rows above may have been rounded after the summary was computed. Counts were not.
    last = [int(np.flatnonzero(~np.isnan(body[:, c]))[-1:].sum()) for c in columns]
    rounding = np.array([min(digit(n, c) for n in {last[c], max(last[c] - 1, 0), 0}) for c in columns]) / 2
    rounding = np.where(np.any(np.floor(body) < body, axis=0), rounding, 0)
    spread = np.ones((len(statistics), 1)) * rounding
    spread[1] = rounding * 2 * math.sqrt(len(body))
    spread[4] = rounding * 2 * statistics[2]
    holed = np.isnan(body).any(axis=0)  # a value may have been struck out since
    unused = np.ones(len(statistics), bool)
    for n in range(len(body), len(values)):
        row = values[n]
        slack = np.array([digit(n, c) for c in columns]) / 2 + spread + 1e-12 * np.abs(row)
        close = np.abs(statistics - row) <= slack
        excused = np.isnan(row) | (holed & (2 * close.sum(axis=1, keepdims=True) > len(row)))
        fits = np.flatnonzero(unused & np.all(close | excused, axis=1))
        if not len(fits) or np.isnan(row).all():
            return 1.0, False
        unused[fits[0]] = False
        own = _chance(body, np.where(close[fits[0]], row, np.nan), slack[fits[0]])
        if fits[0] < 6:
            chance *= own
        elif n == len(body) and own > _WORTH_A_REMARK and fits[0] > 8:
            return 1.0, False
    return chance, not np.nansum(values % 1)


def _is_ruled_out(values: Array, digit: Callable[[int, int], float], rows: int) -> bool:
    """Whether the first few columns that vary show already that the last rows are no summaries."""
    body = values[:-rows, :_SEARCHED_COLUMNS]
    tried = np.flatnonzero(np.fmax.reduce(body) != np.fmin.reduce(body))[:_TRIED_COLUMNS].tolist()
    if len(tried) < min(_TRIED_COLUMNS, values.shape[1]):
        return False
    return _footer(values[:, tried], lambda n, c: digit(n, tried[c]), rows)[0] == 1


def trailing(sheet: Sheet, codes: Codes, values: Array, mark: str, apart: Callable[[int], bool]) -> tuple[int, bool]:
    """How many last rows of the columns are summaries, and whether that is certain enough to leave them out.

    `apart(n)` says that the last n are set apart, by an empty line or by having no replication number.
    """

    def digit(n: int, c: int) -> float:
        return math.inf if math.isnan(values[n, c]) else cells.last_digit(sheet.cells[codes[n, c]], mark)

    found = (0, False)
    least = _WORTH_A_REMARK
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", RuntimeWarning)
        for rows in range(1, min(_MOST_ROWS, len(values) - 2) + 1):
            if _is_ruled_out(values, digit, rows):
                continue  # most tables end here, at little cost
            chance, whole = _footer(values, digit, rows)
            limit = _IF_SET_APART if apart(rows) else _NEGLIGIBLE_FOR_COUNTS if whole else _NEGLIGIBLE
            if chance < limit and (not found[1] or chance <= least):
                found = (rows, True)
                least = chance
            elif chance < least and not found[1]:
                found = (rows, False)
                least = chance
    return found


def drop_at_end(sheet: Sheet, groups: Codes, columns: list[int], values: Array, mark: str, bare: Any, top: bool) -> Any:
    """From the bottom or the top of every group, or of every column if there is one group. Returns the rows kept.

    `bare` marks the rows that lack the labels of a replication.
    """
    sizes = np.bincount(groups)
    from_end = places(groups) + 1 if top else sizes[groups] - places(groups)
    height = int(sizes.max())
    codes, table = (part[:: -1 if top else 1] for part in (sheet.codes[:, columns], values))
    if len(sizes) > 1:
        if height * len(sizes) > 4 * len(groups):
            return np.ones(len(sheet), bool)
        codes = np.zeros((height, len(sizes)), int)
        table = np.full((height, len(sizes)), np.nan)
        codes[-from_end, groups] = sheet.codes[:, columns[0]]
        table[-from_end, groups] = values[:, 0]

    def apart(rows: int) -> bool:
        first = from_end == rows + top  # below the empty line
        spaced = sheet.gaps.issuperset(sheet.lines[first].tolist())
        spaced = spaced and len(sheet.gaps.intersection(sheet.lines.tolist())) <= 2 * len(sizes) + 1
        return bool(spaced or (bare[from_end <= rows].all() and not bare[from_end == rows + 1].any()))

    rows, certain = trailing(sheet, codes, np.asfortranarray(table), mark, apart)
    summaries = from_end <= rows
    if certain:
        sheet.leave_out(summaries, "summary row", KEEP)
    elif rows:
        line = sheet.lines[summaries][0]
        side = "below" if top else "above"
        sheet.remarks.append(f"line {line} equals a summary of the rows {side}, perhaps by chance, and is kept")
    return ~(summaries & certain)


def columns_of_summaries(sheet: Sheet, outputs: list[int], named: list[int]) -> list[int]:
    """In a wide table: those that are `named` so, provided that one is the mean or the sum of the others."""
    rest = [c for c in outputs if c not in named]
    if not named or len(rest) < 2:
        return []
    others = sheet.rough_numbers(rest, len(sheet))
    sums = np.nansum(others, axis=1)
    counts = np.maximum(np.sum(~np.isnan(others), axis=1), 1)
    for values in sheet.rough_numbers(named, len(sheet)).T:
        if any(np.nanmax(np.abs(values - x), initial=0) < 0.05 * np.std(x) for x in (sums, sums / counts)):
            return named
    return []
