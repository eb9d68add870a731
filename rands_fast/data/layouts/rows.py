"""A system in each row: columns of factors, and then a column for each replication."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rands_fast.data import summaries, words
from rands_fast.data.columns import Columns
from rands_fast.data.layouts import long
from rands_fast.data.layouts.evidence import HINT, PROOF, SIGN, STRONG_SIGN, Case, Evidence
from rands_fast.data.layouts.measure import Measure
from rands_fast.data.options import Options, Question, offer
from rands_fast.data.roles import Roles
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


def _is_a_pattern(sheet: Sheet, options: Options) -> bool:
    return "*" in (options.value_column or "") and options.value_column not in (sheet.names or ())


def _look_like_factors(columns: Columns, family: Family) -> list[int]:
    """The columns before the family that are text, or else whole numbers that repeat, beside its decimals."""
    sheet = columns.sheet
    has_decimals = np.any(np.nan_to_num(sheet.rough_numbers(family.columns, 100)) % 1 != 0)
    before = [c for c in columns.first[: family.columns[0]] if not columns.labels_replications(c)]
    whole = [c for c in before if has_decimals and np.all(columns.values(c) % 1 == 0) and not columns.numbers_rows(c)]
    return [c for c in before if columns.is_text(c) or c in whole or c in sheet.named(words.SYSTEM, words.PARAMETER)]


def _evidence(columns: Columns, family: Family) -> Iterator[Evidence]:
    sheet = columns.sheet
    factors = _look_like_factors(columns, family)
    if family.are_replications:
        yield Evidence(STRONG_SIGN, f"{family.pattern!r} heads numbered replications")
    elif factors and not all(map(columns.is_text, factors)):
        yield Evidence(HINT, "columns of factors come before numbered ones")
    else:
        yield Evidence(-SIGN, "nothing says that the numbered columns are replications")
    if any(
        columns.repeats(c) or not family.are_replications
        for c in sheet.named(words.REPLICATION)
        if c not in family.columns
    ):
        yield Evidence(-PROOF, "another column numbers the replications")
    if not family.are_replications and words.A_SYSTEM.fullmatch(f"{family.before}1") and len(family.before) > 1:
        yield Evidence(-PROOF, "the numbered columns are headed as systems")


def case(columns: Columns, options: Options) -> Case | None:
    sheet = columns.sheet
    if options.case_columns and not any(family.are_replications for family in families(sheet)):
        return None
    if _is_a_pattern(sheet, options):
        return Case("rows", "", [Evidence(PROOF, "the replications were named")], lambda: read(columns, options))
    found = families(sheet)
    if not found or options.value_column is not None or options.replication_column is not None:
        return None
    assumption = f"each row is a system, with its replications under {found[0].pattern!r}"
    made = Case("rows", assumption, list(_evidence(columns, found[0])), lambda: read(columns, options))
    made.offers = [offer("if each row is a system", layout="rows")] if made.weight > -PROOF else []
    return made


def _matching(sheet: Sheet, pattern: str, factors: list[int]) -> list[int]:
    matches = re.compile(".*".join(map(re.escape, pattern.split("*")))).fullmatch
    found = [c for c in range(sheet.labels, sheet.width) if c not in factors and matches(sheet.name(c))]
    if len(found) < 2:
        raise InputError(
            f"with a system in each row, --value-column is a pattern such as 'y(*)' for the replications' headings; "
            f"{pattern!r} matches {len(found)} of {quoted(list(map(sheet.name, range(sheet.width))), 12)}"
        )
    return found


def _unlike(sheet: Sheet, columns: list[int]) -> list[str]:
    """Why they are not replications of one measure."""
    summarising = set(sheet.named(words.SUMMARY))
    measure = Measure(sheet, [c for c in columns if c not in summarising])
    against = [
        each.words for each in (*measure.foreign_headings(), *measure.counts_beside_decimals()) if each.weight <= -SIGN
    ]
    if len(sheet) > 3 and measure.has_unrelated_scales():
        against.append("they are on unrelated scales")
    return against


def _require_one_measure(sheet: Sheet, replications: list[int], factors: list[int]) -> None:
    """Where no heading says which columns are replications, those that are left must look like it."""
    if against := _unlike(sheet, replications):
        cuts = [
            n
            for n in range(1, min(len(replications) - _FEWEST_OF_A_FAMILY + 1, 9))
            if not _unlike(sheet, replications[n:])
        ]
        offers = [long.as_systems(sheet, factors + replications[:n], "if those are factors") for n in cuts[:1]]
        cause = f"the columns are not replications of one measure, and means are not enough: {'; '.join(against)}"
        raise Question(cause, offers)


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


def _headed_replications(columns: Columns, factors: list[int], options: Options) -> list[int] | None:
    """Those that a pattern names, or that their headings give away."""
    sheet = columns.sheet
    if options.value_column is not None:
        return None if options.value_column == "*" else _matching(sheet, options.value_column, factors)
    found = [family for family in families(sheet) if not set(family.columns) & set(factors)]
    if len(found) > 1:
        offers = [offer(layout="rows", value_column=family.pattern) for family in found]
        raise Question("several sets of numbered columns could hold the replications", offers)
    if not (found and (found[0].are_replications or _look_like_factors(columns, found[0]))):
        return None
    return _matching(sheet, found[0].pattern, factors) if sheet.width > _MOST_HEADINGS else found[0].columns


def _split(columns: Columns, options: Options) -> tuple[list[int], list[int]]:
    """The factors, and the replications."""
    sheet = columns.sheet
    factors = [sheet.find("system column", name) for name in dict.fromkeys(options.system_columns)]
    if replications := _headed_replications(columns, factors, options):
        return factors or _factors_beside(columns, replications), replications
    is_named = bool(sheet.labels or (sheet.kinds(0) == TEXT).any()) if options.index is None else options.index
    first = list(range(max(sheet.labels, 1))) if is_named else []
    replications = sorted(set(range(sheet.width)) - {*factors, *first})
    if options.value_column is None:
        summaries.refuse_if_alone(sheet)
        _require_one_measure(sheet, replications, factors)
    return factors or first, replications


def _names(columns: Columns, factors: list[int], options: Options) -> list[str]:
    sheet = columns.sheet
    if not factors:
        return [str(n + 1) for n in range(len(sheet))]
    if len(factors) > 1 and columns.combinations(factors) < len(sheet):
        raise InputError(f"two rows have the same {quoted(list(map(sheet.name, factors)))}; each system must have one")
    has_numbers = any(not columns.is_text(c) and c >= sheet.labels for c in factors)
    heads = [f"{sheet.name(c)}=" if has_numbers and sheet.names and not options.index else "" for c in factors]
    return [", ".join(map(str.__add__, heads, (sheet.text(n, c) for c in factors))) for n in range(len(sheet))]


def read(columns: Columns, options: Options) -> Roles:
    """It turns the sheet into a wide one, whose first column labels the replications."""
    if options.case_columns:
        raise InputError("--case-column needs a row for each observation, or a column for each system")
    sheet = columns.sheet
    factors, replications = _split(columns, options)
    for c in sheet.named(words.MEASURE):
        if c not in replications and columns.levels(c) > 1 and sheet.name(c) not in options.system_columns:
            raise Question(
                f"column {sheet.name(c)!r} names several measures", [long.first_level(sheet, [c], "or another")]
            )
    names = _names(columns, factors, options)
    headings = list(map(sheet.name, replications))
    sheet.remarks.append(f"a system in each row, with replications from {headings[0]!r} to {headings[-1]!r}")
    sheet.note_unused([*factors, *replications])
    sheet.codes = np.c_[sheet.code(headings), sheet.codes[:, replications].T]
    sheet.lines = np.array(replications) + 1
    sheet.names = [None, *names]
    sheet.labels = 1
    sheet.gaps = set()
    sheet.turned = True
    if not options.keep_all_rows:
        summaries.drop_labelled(sheet, options)
    return Roles(outputs=list(range(1, sheet.width)), labels=[0])
