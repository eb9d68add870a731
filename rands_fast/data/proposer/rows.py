"""A system in each row: columns of factors, and then a column for each replication."""

import re
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from rands_fast.data.options import Options, Question
from rands_fast.data.proposer import body, long, words
from rands_fast.data.proposer.columns import Columns
from rands_fast.data.proposer.measure import HINT, PROOF, SIGN, STRONG_SIGN, Measure
from rands_fast.data.reading import Reading, several_measures
from rands_fast.data.sheet import TEXT, Sheet, quoted
from rands_fast.support.checks import InputError

_FEWEST_OF_A_FAMILY = 3  # unless their headings say that they are replications
_MOST_HEADINGS = 5000  # that are searched for families


@dataclass(frozen=True)
class Family:
    """Columns whose headings differ in a number that counts up, such as y(1), y(2), ..."""

    before: str
    after: str
    columns: list[int]

    @property
    def pattern(self) -> str:
        return f"{self.before}*{self.after}"

    @property
    def are_replications(self) -> bool:
        return bool(words.A_REPLICATION.fullmatch(self.before))


def families(sheet: Sheet) -> list[Family]:
    numbers: dict[tuple[str, str], dict[int, int]] = defaultdict(dict)
    for c, name in enumerate((sheet.names or [])[:_MOST_HEADINGS]):
        if match := re.fullmatch(r"(\D*)(\d{1,10})(\D*)", sheet.name(c) if name is not None else ""):
            numbers[match[1], match[3]][c] = int(match[2])
    found = []
    for (before, after), own in numbers.items():
        family = Family(before, after, list(own))
        counts = sorted(own.values())
        counts_up = counts[0] in (0, 1) and counts == list(range(counts[0], counts[0] + len(own)))
        if (len(own) > 1 and family.are_replications) or (len(own) >= _FEWEST_OF_A_FAMILY and counts_up):
            found.append(family)
    return [family for family in found if family.are_replications] or found


def _look_like_factors(columns: Columns, family: Family) -> list[int]:
    """The columns before the family that are text, or else whole numbers that repeat, beside its decimals."""
    sheet = columns.sheet
    has_decimals = np.any(np.nan_to_num(sheet.rough_numbers(family.columns, 100)) % 1 != 0)
    before = [c for c in columns.first[: family.columns[0]] if not columns.labels_replications(c)]
    whole = [c for c in before if has_decimals and np.all(columns.values(c) % 1 == 0) and not columns.numbers_rows(c)]
    return [c for c in before if columns.is_text(c) or c in whole or c in sheet.named(words.SYSTEM, words.PARAMETER)]


def weight(columns: Columns, options: Options) -> int:
    """Of the evidence that each row is a system."""
    sheet = columns.sheet
    found = families(sheet)
    if options.case_columns and not any(family.are_replications for family in found):
        return -PROOF
    if "*" in (options.value_column or "") and options.value_column not in (sheet.names or ()):
        return PROOF
    if not found or options.value_column is not None or options.replication_column is not None:
        return -PROOF
    family = found[0]
    counters = [c for c in sheet.named(words.REPLICATION) if c not in family.columns]
    if family.are_replications:
        return -PROOF if any(map(columns.repeats, counters)) else STRONG_SIGN
    if counters or (words.A_SYSTEM.fullmatch(f"{family.before}1") and len(family.before) > 1):
        return -PROOF
    return -SIGN if all(map(columns.is_text, _look_like_factors(columns, family))) else HINT


def _matching(sheet: Sheet, pattern: str, factors: list[int]) -> list[int]:
    matches = re.compile(".*".join(map(re.escape, pattern.split("*")))).fullmatch
    found = [c for c in range(sheet.labels, sheet.width) if c not in factors and matches(sheet.name(c))]
    if len(found) < 2:
        raise InputError(
            f"with a system in each row, --value-column is a pattern such as 'y(*)' for the replications' headings; "
            f"{pattern!r} matches {len(found)} of {quoted(list(map(sheet.name, range(sheet.width))), 12)}"
        )
    return found


def _require_one_measure(sheet: Sheet, columns: list[int]) -> None:
    """Where no heading says which columns are replications, those that are left must look like it."""
    summarising = set(sheet.named(words.SUMMARY))
    measure = Measure(sheet, [c for c in columns if c not in summarising])
    evidence = (*measure.foreign_headings(), *measure.counts_beside_decimals())
    against = [each.words for each in evidence if each.weight <= -SIGN]
    if len(sheet) > 3 and measure.has_unrelated_scales():
        against.append("they are on unrelated scales")
    if against:
        reasons = "; ".join(against)
        raise Question(f"the columns are not replications of one measure, and means are not enough: {reasons}")


def _possible_factors(columns: Columns, replications: list[int]) -> list[int]:
    """The other columns that vary, are no statistic, and have a heading or hold words."""
    sheet = columns.sheet
    skipped = {*replications, *sheet.named(words.SUMMARY, words.STATISTIC_OF)}
    others = [c for c in columns.first if c not in skipped and (columns.levels(c) > 1 or len(sheet) < 2)]
    return [c for c in others if (sheet.names and sheet.names[c] is not None) or columns.is_text(c)]


def _factors_beside(columns: Columns, replications: list[int]) -> list[int]:
    """Parameters, or else what stands before the replications, or else words. They only name the systems."""
    sheet = columns.sheet
    possible = _possible_factors(columns, replications)
    parameters = [c for c in possible if c in sheet.named(words.PARAMETER) and sheet.name(c) != "params"]
    return parameters or [c for c in possible if c < replications[0]] or [c for c in possible if columns.is_text(c)]


def _family(columns: Columns, factors: list[int]) -> Family | None:
    """The replications, if their headings give them away."""
    found = [family for family in families(columns.sheet) if not set(family.columns) & set(factors)]
    if len(found) > 1:
        patterns = quoted([family.pattern for family in found])
        raise Question(f"each row seems to be a system; say with --value-column which of {patterns} is its output")
    return found[0] if found and (found[0].are_replications or _look_like_factors(columns, found[0])) else None


def _split(columns: Columns, options: Options) -> Reading:
    """Into the factors and the replications."""
    sheet = columns.sheet
    factors = [sheet.find("system column", name) for name in dict.fromkeys(options.system_columns)]
    ignored = long.ignored(sheet, options)
    family = _family(columns, factors) if options.value_column is None else None
    reading = Reading(is_in_rows=True, pattern=family.pattern if family else options.value_column)
    if reading.pattern is not None and options.value_column != "*":
        matching = _matching(sheet, reading.pattern, factors + ignored)
        if family and sheet.width <= _MOST_HEADINGS:
            reading.ignored = sorted(set(matching) - set(family.columns))
        reading.outputs = sorted(set(matching) - set(reading.ignored))
        reading.systems = factors or [c for c in _factors_beside(columns, reading.outputs) if c not in ignored]
        return reading
    is_named = bool(sheet.labels or (sheet.kinds(0) == TEXT).any()) if options.index is None else options.index
    first = [c for c in range(max(sheet.labels, 1)) if is_named and c not in ignored]
    reading.outputs = sorted(set(range(sheet.width)) - {*factors, *first, *ignored})
    reading.systems = factors or first
    if options.value_column is None:
        body.refuse_if_alone(sheet)
        _require_one_measure(sheet, reading.outputs)
    return reading


def read(columns: Columns, options: Options) -> Reading:
    if options.case_columns:
        raise InputError("--case-column needs a row for each observation, or a column for each system")
    sheet = columns.sheet
    reading = _split(columns, options)
    for c in sorted(set(sheet.named(words.MEASURE)) - {*reading.outputs, *long.ignored(sheet, options)}):
        if columns.levels(c) > 1 and sheet.name(c) not in options.system_columns:
            raise Question(several_measures(sheet, [c]))
    factors = reading.systems
    if len(factors) > 1 and columns.combinations(factors) < len(sheet):
        raise Question(f"two rows have the same {sheet.quoted(factors)}; each system must have one")
    has_numbers = any(not columns.is_text(c) and c >= sheet.labels for c in factors)
    reading.spelt_out = bool(has_numbers and sheet.names and not options.index)
    return reading
