"""Cases: test problems, data sets or scenarios. A system's mean within one is one replication."""

import itertools
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rands_fast.data.sheet import Codes, Sheet, check_size, first_rows, joint
from rands_fast.support import checks
from rands_fast.support.checks import Array, InputError, counted


@dataclass(frozen=True, eq=False)
class Runs:
    """One system's rows."""

    cases: Any  # each row's case, by name
    values: Array


def _check_empty_cells(sheet: Sheet, columns: list[int]) -> None:
    """A cell may be empty for a setting that a family of cases lacks, where columns to its left name the family.

    Any other could be a merged cell or a gap, which would join two cases or split one.
    """
    for c in columns:
        is_unexplained = sheet.codes[:, c] == 0
        to_the_left = [other for other in columns if other < c]
        if to_the_left and is_unexplained.any():
            families = joint(*sheet.codes[:, to_the_left].T)
            is_unexplained &= np.isin(families, families[~is_unexplained])
        if is_unexplained.any():
            line = sheet.lines[is_unexplained.argmax()]
            raise InputError(
                f"line {line} names no case in column {sheet.name(c)!r}; "
                "fill in its empty cells, with a word such as 'default' where no value applies"
            )


def names_by_row(sheet: Sheet, columns: list[int]) -> Any:
    """A number is the same case however it is spelt."""
    _check_empty_cells(sheet, columns)

    def name(n: int, c: int) -> str:
        number = sheet.plain[sheet.codes[n, c]]
        text = sheet.text(n, c)
        text = f"{number:.15g}" if np.isfinite(number) and text.count(".") == 1 and not number % 1 else text
        return f"{sheet.name(c)}={text}" if len(columns) > 1 else text

    ids = joint(*sheet.codes[:, columns].T)
    return np.array([", ".join(name(n, c) for c in columns) for n in first_rows(ids).tolist()], object)[ids]


def _numbered(runs: Sequence[Runs]) -> tuple[list[str], Codes]:
    numbers: dict[str, int] = defaultdict(itertools.count().__next__)
    ids = np.concatenate([np.fromiter(map(numbers.__getitem__, own.cases.tolist()), np.int64) for own in runs])
    return list(numbers), ids


def means_by_case(runs: Sequence[Runs]) -> tuple[list[str], Array]:
    """The cases' names, and a row for each, with NaN where a system has no value."""
    names, ids = _numbered(runs)
    k = len(runs)
    check_size(len(names) * k)
    cells = ids * k + np.repeat(np.arange(k), [len(own.values) for own in runs])
    values = np.concatenate([own.values for own in runs])
    order = np.argsort(values)[: np.count_nonzero(~np.isnan(values))]  # so the rows' order cannot change a last digit
    counts = np.bincount(cells[order], minlength=len(names) * k)
    sums = np.bincount(cells[order], values[order], len(names) * k)
    return names, np.divide(sums, counts, out=np.full(len(sums), np.nan), where=counts > 0).reshape(-1, k)


def shared(systems: Sequence[str], means: Array) -> tuple[Any, str]:
    """Marks the cases that every system has, and says what became of the others."""
    lacks = np.isnan(means)
    is_shared = ~lacks.any(axis=1)
    words = f"each is a system's mean within one of {counted(int(is_shared.sum()), 'case')}"
    if not is_shared.all():
        lacking = lacks.sum(axis=0)
        costliest = [i for i in np.argsort(-lacking, kind="stable")[:4].tolist() if lacking[i]]
        who = checks.first_few([f"{systems[i]!r} lacks {lacking[i]:,}" for i in costliest], 3)
        left_out = f"{np.count_nonzero(~is_shared):,} of {counted(len(means), 'case')}"
        words += f"; {left_out} left out, as not all have them ({who})"
    if is_shared.sum() < 2:
        raise InputError(f"it takes at least 2 cases that all systems have{''.join(words.partition(';')[1:])}")
    return is_shared, words
