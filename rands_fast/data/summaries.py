"""Rows that summarise the replications instead of being some: known by their labels, or by their arithmetic."""

import math
import re
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from rands_fast.data import cells, words
from rands_fast.data.body import counts_up
from rands_fast.data.options import Options
from rands_fast.data.sheet import NUMBER, TEXT, Codes, Sheet, distinct, places, quoted
from rands_fast.support.checks import Array, InputError

KEEP = "; --keep-all-rows keeps them"
ALONE = "the table holds summaries ({}): means are not enough, so export one value for each replication"
_MOST_ROWS = 8
_MOST_COLUMNS = 12
_TRIED_COLUMNS = 5
_SEARCHED_COLUMNS = 1000
_NEGLIGIBLE = 1e-4
_NEGLIGIBLE_FOR_COUNTS = 1e-8
_WORTH_A_REMARK = 1e-2
_IF_SET_APART = 0.2


def _summaries_of_systems(sizes: dict[str, int]) -> Iterator[str]:
    """Labels such as "Plan A_mean" that stand once, where "Plan A" stands often."""
    if max(sizes.values(), default=0) <= 1:
        return
    for label in (label for label, n in sizes.items() if n == 1):
        for cut in re.finditer(r"[\s_:./(-]+", label):
            if sizes.get(label[: cut.start()], 0) > 1 and words.SUMMARY.fullmatch(label[cut.end() :].rstrip(")")):
                yield label


def _summary_labels(sheet: Sheet, c: int) -> Any:
    """The cells of a column that mark a summary. A word that stands in as many rows as others do names a system."""
    used, counts = np.unique(sheet.codes[:, c], return_counts=True)
    text = sheet.kind[used] == TEXT
    is_an_index = c in sheet.named(words.INDEX)
    sizes = {sheet.cells[code]: n for code, n in zip(used[text].tolist(), counts[text].tolist(), strict=True)}
    marked = set(filter(words.SUMMARY.fullmatch, sizes))
    if (sheet.kind[used] == NUMBER).any() and text.sum() == len(marked):
        return used[text & ((counts == 1) | is_an_index)]
    usual = np.median([sizes[label] for label in sizes.keys() - marked] or [len(sheet)])
    marked = {label for label in marked if sizes[label] <= (usual if is_an_index else 1)} | set(
        _summaries_of_systems(sizes)
    )
    return [code for code in used[text].tolist() if sheet.cells[code] in marked]


def _strangers(sheet: Sheet, c: int) -> Any:
    """The words in a column that otherwise numbers the replications, such as "Target" or "P95". Not "7b" or "rerun"."""
    used = np.unique(sheet.codes[:, c])
    column = sheet.codes[:, c]
    text = used[sheet.kind[used] == TEXT].tolist()
    odd = [code for code in text if not words.may_label_a_replication(sheet.cells[code])]
    rest = column[~np.isin(column, odd) & (column > 0)]
    if len(odd) > 2 * _MOST_ROWS or len(rest) < 4:
        return []
    if len(odd) < len(text) - 3:  # as "Run 1", "Run 2", ... do
        numbered = all(words.labels_a_replication(cells.label(sheet.cells[code])) for code in rest[:4].tolist())
        return odd if numbered and (distinct(rest) == len(rest) or c in sheet.named(words.REPLICATION)) else []
    numbers = sheet.plain[rest[sheet.kind[rest] == NUMBER]]
    counting = c in sheet.named(words.REPLICATION) and len(numbers) > len(sheet) / 2 and np.ptp(numbers) < len(sheet)
    return odd if counting or counts_up(numbers, 4) else []


def drop_labelled(sheet: Sheet, options: Options) -> None:
    rows = np.zeros(len(sheet), bool)
    worded = np.flatnonzero((sheet.kind[sheet.codes] == TEXT).any(axis=0))[:50]
    for c in worded.tolist():
        rows |= np.isin(sheet.codes[:, c], _summary_labels(sheet, c))
    if rows.any() and np.sum(~rows) < 2:
        raise InputError(
            ALONE.format(quoted(sheet.levels(int((sheet.kind[sheet.codes[rows]] == TEXT).any(0).argmax()))))
        )
    sheet.leave_out(rows, "summary row", KEEP)
    numbering = sheet.named(words.REPLICATION) + ([] if options.index is False else [0])
    for c in worded.tolist():
        if c in numbering and sheet.name(c) not in options.system_columns:
            sheet.leave_out(np.isin(sheet.codes[:, c], _strangers(sheet, c)), "unnumbered row", KEEP)


def refuse_if_alone(sheet: Sheet) -> None:
    """For a table in which no system has several rows."""
    named = sheet.named(words.SUMMARY)
    numeric = int((sheet.kind[sheet.codes] == NUMBER).any(axis=0).sum())
    has_names = bool((sheet.kind[sheet.codes] == TEXT).all(axis=0).any() or sheet.named(words.SYSTEM))
    has_spread = bool(sheet.named(words.SPREAD))
    if len(named) > max(1, numeric / 2) * (not has_spread) and (has_names or has_spread) and len(named) > has_spread:
        raise InputError(ALONE.format(quoted([sheet.name(c) for c in named])))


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
    rounding = np.where(np.nansum(body % 1, axis=0) == 0, 0, rounding)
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
    tried = np.flatnonzero(np.nanstd(values[:-rows, :_SEARCHED_COLUMNS], axis=0))[:_TRIED_COLUMNS].tolist()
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
        spaced = sheet.gaps.issuperset(sheet.lines[first].tolist()) and len(sheet.gaps) <= 2 * len(sizes) + 1
        return bool(spaced or (bare[from_end <= rows].all() and not bare[from_end == rows + 1].any()))

    rows, certain = trailing(sheet, codes, table, mark, apart)
    summaries = from_end <= rows
    if certain:
        sheet.leave_out(summaries, "summary row", KEEP)
    elif rows:
        line = sheet.lines[summaries][0]
        side = "below" if top else "above"
        sheet.remarks.append(f"line {line} equals a summary of the rows {side}, perhaps by chance, and is kept")
    return ~(summaries & certain)


def columns_of_summaries(sheet: Sheet, outputs: list[int]) -> list[int]:
    """In a wide table: those whose heading says so, provided that one is the mean or the sum of the others."""
    headed = set(sheet.named(words.SUMMARY, words.MARGIN))
    named = [c for c in outputs if c in headed]
    rest = [c for c in outputs if c not in headed]
    if not named or len(rest) < 2:
        return []
    others = sheet.rough_numbers(rest, len(sheet))
    sums = np.nansum(others, axis=1)
    counts = np.maximum(np.sum(~np.isnan(others), axis=1), 1)
    for values in sheet.rough_numbers(named, len(sheet)).T:
        if any(np.nanmax(np.abs(values - x), initial=0) < 0.05 * np.std(x) for x in (sums, sums / counts)):
            return named
    return []
