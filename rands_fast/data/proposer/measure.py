"""Whether some columns look like one measure: of several systems in a wide table, or of several replications."""

import re
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rands_fast.data.proposer import words
from rands_fast.data.proposer.columns import ALIKE
from rands_fast.data.sheet import Sheet, quoted
from rands_fast.support.checks import Array

HINT, SIGN, STRONG_SIGN, PROOF = 1, 2, 4, 10
"""Weights of evidence, negative if it is against a layout. A sum of SIGN is a good case, and -SIGN refutes it."""
DOUBT = HINT + SIGN  # enough to make a good case a weak one, and too little to refute it
UNRELATED = 10.0
"""A ratio between neighbours, when the columns are put in order of size."""
_FEWEST_ROWS = 3  # before whole numbers, or a constant, are more than luck
_MOST_ROWS, _MOST_COLUMNS = 1000, 2000  # that are looked at


class Evidence(NamedTuple):
    weight: int
    words: str


def _widest_step(sizes: Array) -> float:
    sizes = np.sort(sizes[sizes > 0])
    return float(np.max(sizes[1:] / sizes[:-1], initial=1.0))


def _is_a_quantity(heading: str) -> bool:
    own = set(words.tokens(heading)) - words.QUALIFIERS
    return bool(own) and own <= words.QUANTITIES


class Measure:
    def __init__(self, sheet: Sheet, columns: list[int]) -> None:
        self.sheet = sheet
        self.columns = columns[:_MOST_COLUMNS]
        self.headings = [sheet.name(c) for c in self.columns] if sheet.names else []
        self._values = sheet.rough_numbers(self.columns, _MOST_ROWS)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # for a column without numbers
            self._sizes, self._spreads = np.sqrt(np.nanmean(self._values**2, axis=0)), np.nanstd(self._values, axis=0)
        self._is_long_enough = np.sum(~np.isnan(self._values), axis=0) >= _FEWEST_ROWS

    def _names(self, marked: Array) -> str:
        return quoted([self.sheet.name(c) for c, is_marked in zip(self.columns, marked, strict=True) if is_marked], 4)

    def _matching(self, pattern: re.Pattern[str]) -> list[str]:
        return [heading for heading in self.headings if pattern.fullmatch(heading)]

    def _shared_words(self) -> set[str]:
        """Those that all headings have, or all but one of many, which may be a baseline."""
        each = [{word.rstrip("s") for word in words.tokens(heading) if len(word) > 1} for heading in self.headings]
        least = len(each) - (len(each) > 2)
        return {word for word in set().union(*each[:2]) if sum(word in own for own in each) >= least}

    def foreign_headings(self) -> list[Evidence]:
        """The plain evidence, or else the doubtful."""
        plain = list(self._plainly_foreign_headings())
        return plain if any(each.weight for each in plain) else [*plain, *self._doubtful_headings()]

    def _plainly_foreign_headings(self) -> Iterator[Evidence]:
        """Those of parameters, statistics or different quantities."""
        n = len(self.headings)
        if parameters := self._matching(words.PARAMETER):
            all_alike = len(parameters) == n and all(re.search(r"\d", heading) for heading in parameters)
            yield Evidence(0 if all_alike else -PROOF, f"{quoted(parameters, 4)} look like parameters")
        stems = {heading: re.sub(r"(?i)[\s_.:-]+(min|max)$", "", heading) for heading in self.headings}
        if extremes := [heading for heading, stem in stems.items() if stem != heading and stem in stems]:
            weight = -PROOF if len(extremes) > 1 else 0
            yield Evidence(weight, f"{quoted(extremes, 2)} are the extremes of other columns, as in a chart's export")
        if 0 < len(statistics := self._matching(words.STATISTIC_OF)) < n:
            yield Evidence(
                -STRONG_SIGN if len(statistics) > 1 else -HINT, f"{quoted(statistics, 4)} look like statistics"
            )
        quantities = [heading for heading in self.headings if _is_a_quantity(heading)]
        if len({frozenset(words.tokens(heading)) for heading in quantities}) > 1 and 2 * len(quantities) >= n:
            yield Evidence(-STRONG_SIGN, f"{quoted(quantities, 4)} name different quantities")
        elif quantities:
            yield Evidence(-SIGN, f"{quoted(quantities, 4)} names a quantity")

    def _doubtful_headings(self) -> Iterator[Evidence]:
        """Those that systems could have, but that other things have more often."""
        named = [set(words.tokens(heading)) & words.QUANTITIES for heading in self.headings]
        if named and all(named) and not set.intersection(*named):
            yield Evidence(-DOUBT, f"{quoted(self.headings, 4)} mention different quantities")
        elif len(bounds := self._matching(words.BOUND)) >= max(2, len(self.headings) / 2):
            yield Evidence(-DOUBT, f"{quoted(bounds, 4)} look like percentiles or the ends of an interval")
        elif self._matching(words.RESPONSE) and (inputs := self._matching(words.INPUT)):
            yield Evidence(-DOUBT, f"{quoted(inputs, 4)} look like the inputs of a function")

    def has_kindred_headings(self) -> bool:
        """Such as "plan A" and "plan B", "2 doctors" and "3 doctors", or numbers."""
        if not self.headings or any(each.weight <= -STRONG_SIGN for each in self._plainly_foreign_headings()):
            return False
        are_numbers = all(re.fullmatch(r"[-+.,\d]+", heading) for heading in self.headings)
        return are_numbers or len(self._matching(words.A_SYSTEM)) == len(self.headings) or bool(self._shared_words())

    def counts_beside_decimals(self) -> Iterator[Evidence]:
        fractional = np.mean(np.nan_to_num(self._values) % 1 != 0, axis=0)
        varies = self._spreads > 0
        counts = (fractional == 0) & varies & self._is_long_enough
        if counts.any() and np.any(fractional > 0.6):
            yield Evidence(-SIGN, f"there are whole numbers in {self._names(counts)} beside decimals")

    def constants(self) -> Iterator[Evidence]:
        fixed = (self._spreads <= 1e-12 * self._sizes) & (self._sizes > 0) & self._is_long_enough
        if fixed.any() and np.any(self._spreads > 1e-12 * self._sizes):
            yield Evidence(-HINT, f"{self._names(fixed)} is as constant as a setting")

    def has_unrelated_scales(self) -> bool:
        return _widest_step(self._sizes) >= UNRELATED

    def scales(self) -> Iterator[Evidence]:
        sizes = _widest_step(self._sizes)
        spreads = _widest_step(self._spreads[self._spreads > 1e-12 * self._sizes])
        if min(sizes, spreads) <= ALIKE and max(sizes, spreads) < UNRELATED:
            yield Evidence(SIGN, "the columns are on one scale")
        elif sizes >= UNRELATED and not self.has_kindred_headings():
            yield Evidence(-HINT, "the columns are on unrelated scales")
