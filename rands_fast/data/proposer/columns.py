"""Facts about the columns of a sheet, from which the layouts draw their evidence."""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from rands_fast.data.proposer import words
from rands_fast.data.sheet import TEXT, Codes, Sheet, counts_up, dense, distinct

ALIKE = 2.5
"""The ratio of two columns' sizes up to which they are on one scale."""
_TOGETHER = 0.9  # a correlation
_MOST_CANDIDATES = 60  # a table with more columns is looked at only that far for its factors
_MANY_COLUMNS = 10
_ROWS_OF_A_LEVEL = 4
_UNLIKELY = 1e5  # orders of a column's cells, for each column, beyond which a regular one is no accident


class Columns:
    """Facts about the columns of a sheet."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet
        self.first = list(range(min(sheet.width, _MOST_CANDIDATES)))
        self._batches = sheet.split()
        self.levels = functools.cache(lambda c: distinct(self[c]))

    def __getitem__(self, c: int) -> Codes:
        return self.sheet.codes[:, c]

    def values(self, c: int) -> Any:
        return self.sheet.plain[self[c]]

    def combinations(self, columns: Sequence[int]) -> int:
        """How many of their levels occur together."""
        return distinct(*(self[c] for c in columns))

    def repeats(self, c: int) -> bool:
        return 1 < self.levels(c) < len(self.sheet)

    def is_text(self, c: int) -> bool:
        """Mostly words, and not such as stand for a failed run among numbers."""
        worded = self[c][self.sheet.kinds(c) == TEXT]
        if len(worded) <= len(self.sheet) / 2:
            return False
        is_failure = (words.FAILURE.fullmatch(self.sheet.cells[code]) for code in np.unique(worded).tolist())
        return len(worded) == len(self.sheet) or not all(is_failure)

    def numbers_rows(self, c: int, least: int = 2) -> bool:
        """In each batch. Summaries at the end may have no number."""
        own = (batch.codes[:, c] for batch in self._batches)
        return all(counts_up(self.sheet.plain[x[: np.flatnonzero(x)[-1:].sum() + 1]], least) for x in own)

    def restarts(self, c: int) -> bool:
        """1, 2, 3, 1, 2, 3, as a counter within each system does."""
        x = self.values(c)
        again = x[1:] == x[0]
        counting = x[0] in (0, 1) and np.all(again | (np.diff(x) == 1))
        return bool(counting and again.any() and self.levels(c) >= 3 and len(x) >= 3 * (again.sum() + 1))

    def marches(self, c: int) -> bool:
        """Whether it moves in equal whole steps, or is called a time and always rises. Output does neither."""
        x = self.values(c)[: np.flatnonzero(self[c])[-1:].sum() + 1]
        steps = np.diff(x)
        if len(x) >= 8 and np.all(steps > 0) and c in self.sheet.named(words.TIME):
            return True
        return bool(len(x) >= 6 and x[0] % 1 == 0 and steps[0] % 1 == 0 and steps[0] and np.all(steps == steps[0]))

    def keeps_pace(self, c: int, other: int) -> bool:
        """Whether they rise together and at one size, as two systems do down a list of ever larger cases."""
        x = self.values(c)
        y = self.values(other)
        both = np.isfinite(x) & np.isfinite(y) & (x * y > 0)
        if both.sum() <= len(x) / 2 or not (np.ptp(x[both]) and np.ptp(y[both])):
            return False
        ratio = np.median(x[both] / y[both])
        return bool(1 / ALIKE < ratio < ALIKE and np.corrcoef(x[both], y[both])[0, 1] > _TOGETHER)

    def in_step(self, c: int, counter: int) -> bool:
        """Whether every replication has the same levels of it, or some of those: a factor's, and not an output's."""
        n = len(self.sheet)
        if not 1 < self.levels(c) <= n / 2 or self.levels(c) * self.levels(counter) > 4 * n:
            return False
        counts = np.zeros((self.levels(counter), self.levels(c)), int)
        np.add.at(counts, (dense(self[counter]), dense(self[c])), 1)
        return bool(np.all(counts <= counts[counts.sum(axis=1).argmax()]))

    def _is_regular(self, c: int) -> bool:
        """Whether its levels come in blocks, or in a cycle."""
        ids = dense(self[c])
        levels = self.levels(c)
        runs = np.diff(np.flatnonzero(np.r_[1, np.diff(ids), 1]))
        return len(runs) == levels or bool(np.ptp(runs) == 0 and np.all(ids == np.arange(len(ids)) // runs[0] % levels))

    def _is_measured(self, c: int) -> bool:
        """Decimals that hardly ever repeat."""
        return self.levels(c) > 0.9 * len(self.sheet) and bool(np.any(self.values(c) % 1 > 0))

    def is_designed(self, c: int) -> bool:
        """Whether it repeats a few levels more regularly than output would."""
        sizes = np.bincount(dense(self[c]))
        n = len(self.sheet)
        levels = self.levels(c)
        if levels < 2 or sizes.min() < 2 or n < 6 or not self[c].all():
            return False
        is_regular = self._is_regular(c)
        orders = math.lgamma(n + 1) - sum(map(math.lgamma, sizes + 1)) - math.lgamma(levels + 1)
        is_beyond_chance = is_regular and orders > math.log(_UNLIKELY * self.sheet.width)
        return is_beyond_chance or self._stands_out_as_a_factor(c, sizes, is_regular)

    def _stands_out_as_a_factor(self, c: int, sizes: Any, is_regular: bool) -> bool:
        """Beside a few other columns, of which the last has many more levels. `sizes` counts the rows of each level."""
        n = len(self.sheet)
        levels = self.levels(c)
        others = [d for d in self.first if d != c and not self.numbers_rows(d)]
        if not 0 < len(others) < _MANY_COLUMNS:
            return False
        stands_out = self.levels(others[-1]) > min(2 * levels, n - 1) or self.is_text(others[-1])
        is_even = np.ptp(sizes) == 0 and sizes[0] >= _ROWS_OF_A_LEVEL
        is_alone_in_repeating = _ROWS_OF_A_LEVEL * levels <= n and all(map(self._is_measured, others))
        return stands_out and bool(is_regular or is_even or is_alone_in_repeating)

    def labels_replications(self, c: int) -> bool:
        named = c in self.sheet.named(words.INDEX, words.TIME)
        return named or words.labels_a_replication(self.sheet.text(0, c))
