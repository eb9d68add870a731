"""The role of each column: naming systems, replications or time steps, or holding output."""

import functools
import math
from dataclasses import dataclass, field
from typing import Any, NoReturn

import numpy as np

from rands_fast._checks import InputError
from rands_fast.data import summaries, words
from rands_fast.data.body import counts_up
from rands_fast.data.options import Options, flags
from rands_fast.data.sheet import NUMBER, TEXT, Codes, Sheet, dense, distinct, joint

_MOST_CANDIDATES = 60  # a table with more columns is looked at only that far for its factors


@dataclass
class Roles:
    systems: list[int] = field(default_factory=list)  # none in a wide table
    outputs: list[int] = field(default_factory=list)  # a long table has one, and a wide one has one for each system
    replication: int | None = None
    time: int | None = None
    labels: list[int] = field(default_factory=list)  # row numbers and the like
    spelt_out: bool = False  # whether a system's name says which factor it is a level of


@dataclass
class Known:
    """What a tool's format says."""

    factors: list[int]
    outputs: list[int]
    replications: list[int]  # the last names the run; the first that tells a system's runs apart is used
    time: int | None = None


class Columns:
    """Facts about the columns of a sheet."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet, self.first = sheet, list(range(min(sheet.width, _MOST_CANDIDATES)))
        self.levels = functools.cache(lambda c: distinct(self[c]))

    def __getitem__(self, c: int) -> Codes:
        return self.sheet.codes[:, c]

    def values(self, c: int) -> Any:
        return self.sheet.plain[self[c]]

    def repeats(self, c: int) -> bool:
        return 1 < self.levels(c) < len(self.sheet)

    def is_text(self, c: int) -> bool:
        return bool(np.sum(self.sheet.kinds(c) == TEXT) > len(self.sheet) / 2)

    def numbers_rows(self, c: int, least: int = 2) -> bool:
        """Summaries at the end may have no number."""
        return counts_up(self.values(c)[: np.flatnonzero(self[c])[-1:].sum() + 1], least)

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

    def in_step(self, c: int, counter: int) -> bool:
        """Whether every replication has the same levels of it, or some of those: a factor's, and not an output's."""
        n = len(self.sheet)
        if not 1 < self.levels(c) <= n / 2 or self.levels(c) * self.levels(counter) > 4 * n:
            return False
        counts = np.zeros((self.levels(counter), self.levels(c)), int)
        np.add.at(counts, (dense(self[counter]), dense(self[c])), 1)
        return bool(np.all(counts <= counts[counts.sum(axis=1).argmax()]))

    def is_designed(self, c: int) -> bool:
        """Whether it repeats a few levels more regularly than output would."""
        ids, n, levels = dense(self[c]), len(self.sheet), self.levels(c)
        sizes = np.bincount(ids)
        if levels < 2 or sizes.min() < 2 or n < 6 or not self[c].all():
            return False
        runs = np.diff(np.flatnonzero(np.r_[1, np.diff(ids), 1]))
        regular = len(runs) == levels or (np.ptp(runs) == 0 and np.all(ids == np.arange(n) // runs[0] % levels))
        orders = math.lgamma(n + 1) - sum(map(math.lgamma, sizes + 1)) - math.lgamma(levels + 1)
        others = [d for d in self.first if d != c and not self.numbers_rows(d)]
        unlike = len(others) < 10 and all(
            self.levels(d) > min(2 * levels, n - 1) or self.is_text(d) for d in others[-1:]
        )
        even = np.ptp(sizes) == 0 and sizes[0] >= 4
        if unlike and others and 4 * levels <= n:  # or a few values in any order, beside measurements that never repeat
            even |= all(self.levels(d) > 0.9 * n and np.any(self.values(d) % 1 > 0) for d in others)
        return bool(
            (regular and orders > math.log(1e5 * self.sheet.width)) or (unlike and others and (regular or even))
        )

    def labels_replications(self, c: int) -> bool:
        named = c in self.sheet.named(words.INDEX, words.TIME)
        return named or words.labels_a_replication(self.sheet.text(0, c))


def _choose(question: str, readings: list[str]) -> NoReturn:
    raise InputError(f"{question}; say {', or '.join(readings)}")


def _as_systems(sheet: Sheet, *columns: int) -> str:
    return flags("system-column", *map(sheet.name, columns))


def _without_aliases(columns: Columns, factors: list[int]) -> list[int]:
    """One of them, if it tells apart all that they do together."""
    together = distinct(*(columns[c] for c in factors)) if factors else 0
    return next(([c] for c in factors if columns.levels(c) == together), factors)


def _system_columns(columns: Columns, options: Options) -> list[int]:
    """None for a wide table."""
    sheet = columns.sheet
    named = [c for c in sheet.named(words.SYSTEM) if columns.repeats(c)]
    text = [c for c in columns.first[:20] if columns.is_text(c) and columns.repeats(c)]
    text = [c for c in text if c not in sheet.named(words.REPLICATION)]
    text = [c for c in text if c not in sheet.named(words.MEASURE)] or text
    if candidates := _without_aliases(columns, named or text):
        if len(candidates) == 1:
            return candidates
        readings = [_as_systems(sheet, c) for c in candidates] + [
            _as_systems(sheet, *candidates) + " for their combinations"
        ]
        _choose("cannot tell which column names the systems", readings)
    output = [sheet.find("value column", options.value_column)] if options.value_column is not None else []
    others = [c for c in columns.first if c not in output and c not in sheet.named(words.TIME)]
    counters = [c for c in sheet.named(words.REPLICATION) if columns.repeats(c)]
    for counter in counters[:1] or [c for c in others if columns.restarts(c)]:
        factors = [c for c in others if c != counter and c not in counters and columns.in_step(c, counter)]
        factors = _without_aliases(columns, factors)
        if len(factors) == 1 and counters:
            return factors
        if factors:
            question = f"rows seem to be replications, numbered in column {sheet.name(counter)!r}, of a design"
            _choose(question, [_as_systems(sheet, *factors), "--layout wide if each column is a system"])
    unlabelled = [c for c in others if c not in sheet.named(words.INDEX)]
    if factors := [c for c in unlabelled if columns.repeats(c) and columns.is_designed(c)]:
        question = f"column {sheet.name(factors[0])!r} repeats a few levels, as the systems of a long table do"
        _choose(question, [_as_systems(sheet, *factors), "--layout wide if each column is a system"])
    if options.layout == "long" or output:
        summaries.refuse_if_alone(sheet)
        raise InputError("cannot tell which column names the systems; say which with --system-column")
    return []


def _replication_column(columns: Columns, groups: Codes, others: list[int], spare: int) -> int | None:
    """It varies within systems. One that tells all their rows apart is best, and then one that they share."""
    sheet, k = columns.sheet, int(groups.max()) + 1
    pairs = {c: distinct(groups, columns[c]) for c in others if c in sheet.named(words.INDEX) and columns[c].any()}
    if varying := [c for c in pairs if pairs[c] > k] or [c for c in pairs if c in sheet.named(words.REPLICATION)]:
        return min(varying, key=lambda c: (-pairs[c], columns.levels(c) == pairs[c]))
    rest = [c for c in others if c not in pairs]
    return next((c for c in rest if counts_up(columns.values(c)[groups == 0], 2)), None) if len(rest) > spare else None


def _output(sheet: Sheet, candidates: list[int], options: Options, advice: str = "") -> int:
    if options.value_column is not None:
        return sheet.find("value column", options.value_column)
    numeric = [c for c in candidates if (sheet.kinds(c) == NUMBER).any()]
    if len(numeric) != 1:
        readings = [flags("value-column", sheet.name(c)) for c in (numeric or candidates)[:12]] or ["--value-column"]
        _choose("cannot tell which column holds the output", readings + [advice] * bool(advice))
    return numeric[0]


def _refuse_pooling(columns: Columns, roles: Roles, groups: Codes, others: list[int], chosen: bool) -> None:
    """Where no column names the replications, a second factor would otherwise be taken for them."""
    sheet, k = columns.sheet, int(groups.max()) + 1
    for c in others:
        cells: Any = np.bincount(joint(groups, columns[c])) if columns.repeats(c) else []
        if len(cells) != k * columns.levels(c) or np.ptp(cells) > (max(cells) > 4):
            continue
        if max(cells) == 1 and (chosen or columns.labels_replications(c)):
            roles.replication = c
            return
        name, systems = sheet.name(c), _as_systems(sheet, *roles.systems)
        one_level = flags("where", f"{name}={sheet.text(0, c)}")
        if c in sheet.named(words.MEASURE):
            _choose(f"column {name!r} names several measures", [one_level + " or another of them"])
        if c in sheet.named(words.TIME) and max(cells) > 1 and not chosen:
            _choose(f"column {name!r} holds time steps, but no column names the replications", [one_level])
        if not chosen:
            readings = [f"{systems} if each row is a replication", f"{_as_systems(sheet, c)} if that names the systems"]
            more = [f"{systems} {_as_systems(sheet, c)} for their combinations", one_level] * int(max(cells) > 1)
            _choose(f"every system has the same levels of column {name!r}", readings + more)
        sheet.remarks.append(f"rows with different {name!r} are pooled")


def _long(columns: Columns, systems: list[int], options: Options) -> Roles:
    sheet, roles = columns.sheet, Roles(systems, spelt_out=len(systems) > 1)
    groups = joint(*(columns[c] for c in systems))
    if groups.max() + 1 == len(sheet):
        summaries.refuse_if_alone(sheet)
    given = [] if options.value_column is None else [sheet.find("value column", options.value_column)]
    others = [c for c in range(sheet.width) if c not in systems + given]
    roles.labels = [c for c in others if columns.numbers_rows(c) and len(others) > 1 - len(given)]
    others = [c for c in others if c not in roles.labels]
    roles.replication = _replication_column(columns, groups, others, spare=not given)
    others = [c for c in others if c != roles.replication]
    if roles.replication is not None and distinct(groups, columns[roles.replication]) < len(sheet):
        roles.time = _time_column(columns, others, groups, columns[roles.replication])
    rest = [c for c in others if c != roles.time and c >= sheet.labels]
    if roles.replication is None:
        factors = [c for c in others if given or columns.is_text(c) or (len(rest) > 1 and columns.is_designed(c))]
        _refuse_pooling(columns, roles, groups, factors, chosen=bool(options.system_columns))
    rest = [c for c in rest if c != roles.replication]
    outputs = [c for c in rest if c not in sheet.named(words.REPLICATION)] or rest
    roles.outputs = [
        _output(sheet, outputs, options, "--layout wide if each is a system" * (not options.system_columns))
    ]
    return roles


def _time_column(columns: Columns, among: list[int], *run: Codes) -> int | None:
    """One with a telling name that varies within runs; of several, the finest."""
    fineness = {c: distinct(*run, columns[c]) for c in among if c in columns.sheet.named(words.TIME)}
    varying = [c for c in fineness if fineness[c] > distinct(*run)]
    if len(varying) > 1:  # "time" may be an output, and "step" is none
        varying = [c for c in varying if columns.levels(c) <= len(columns.sheet) / 2] or varying
    return max(varying, key=fineness.__getitem__, default=None)


def _of_a_tool(columns: Columns, known: Known, options: Options) -> Roles:
    sheet, varying = columns.sheet, [c for c in known.factors if columns.levels(c) > 1]
    systems = [sheet.find("system column", name) for name in options.system_columns] or varying
    if not systems:
        raise InputError(
            "no parameter varies between the runs, so there is one system; name another with --system-column"
        )
    groups, run = joint(*(columns[c] for c in systems)), known.replications[-1]
    runs = distinct(groups, columns[run], *(columns[c] for c in varying))
    for c in varying:
        if groups.max() + 1 < distinct(groups, columns[c]) < runs:
            readings = [_as_systems(sheet, *systems, c), flags("where", f"{sheet.name(c)}={sheet.text(0, c)}")]
            _choose(f"parameter {sheet.name(c)!r} varies too", readings)
    fitting = (c for c in known.replications if distinct(groups, columns[c]) == runs)
    output = _output(sheet, [c for c in known.outputs if c not in systems], options)
    spelt_out = len(systems) > 1 or not (options.system_columns or systems[0] in sheet.named(words.SYSTEM))
    return Roles(systems, [output], next(fitting, run), known.time, [0] * columns.numbers_rows(0), spelt_out)


def _index_columns(columns: Columns, options: Options) -> list[int]:
    sheet, last = columns.sheet, columns.sheet.width - 1
    if sheet.turned or options.index is False:
        return list(range(sheet.labels))
    named = [
        c
        for c in sheet.named(words.INDEX)
        if distinct(columns[c][columns[c] > 0]) == np.count_nonzero(columns[c])
        or (c in sheet.named(words.REPLICATION) and np.all(np.nan_to_num(columns.values(c)) % 1 == 0))
    ]
    unnamed = sheet.names is not None and sheet.names[0] is None
    if sheet.names and sheet.names[-1] is None and not unnamed and columns.numbers_rows(0) and columns[last].all():
        sheet.names, unnamed, named = [None, *sheet.names[:-1]], True, [c + 1 for c in named]  # as R writes row names
    others = [c for c in sorted({*columns.first, last}) if c >= sheet.labels and c not in named]
    marching = [c for c in others if columns.marches(c)]
    if sum(columns.levels(c) > 1 for c in others) <= 2 * len(marching):  # a made-up table
        marching = []
    named = sorted(named + [c for c in marching if c > 0])  # the first column is asked about below
    is_text = bool(np.all(sheet.kinds(0) == TEXT) and (sheet.kind[sheet.codes] == NUMBER).any())
    first = sheet.text(0, 0)
    labelled = columns.labels_replications(0) and (0 in named or sheet.labels > 0 or words.labels_a_replication(first))
    if (is_text or sheet.labels) and options.index is None and not labelled:
        headings = [sheet.name(c) for c in range(max(sheet.labels, 1), min(sheet.width, 9))]
        across = all(name.isdigit() or words.labels_a_replication(name) for name in headings) and is_text
        if across or 0 in sheet.named(words.SYSTEM) or not (unnamed or sheet.labels):
            question = f"the first column is {'text' if is_text else 'an index'} ({first!r})"
            _choose(question, ["--index if it labels replications", "--layout rows if each row is a system"])
    if options.index or unnamed or is_text or sheet.labels or 0 in named:
        return sorted({*range(max(sheet.labels, 1)), *named})
    if columns.numbers_rows(0, 4) or 0 in marching:
        question = f"column {sheet.name(0)!r} counts up like replication numbers"
        _choose(question, ["--index if it is those", "--no-index if it is a system"])
    return named


def _wide(columns: Columns, options: Options) -> Roles:
    sheet = columns.sheet
    if options.layout is None:
        summaries.refuse_if_alone(sheet)
    roles = Roles(labels=_index_columns(columns, options))
    roles.replication = next(
        (c for c in sheet.named(words.REPLICATION) if c in roles.labels and columns[c].any()), None
    )
    if roles.replication is not None and columns.levels(roles.replication) < len(sheet):
        steps = [c for c in sheet.named(words.TIME) if columns.levels(c) <= len(sheet) / 2]
        roles.time = _time_column(columns, steps, columns[roles.replication])
    kinds, skipped = sheet.kind[sheet.codes], {*roles.labels, roles.time}
    for c in np.flatnonzero((kinds == TEXT).any(axis=0) & ~(kinds == NUMBER).any(axis=0)).tolist():
        # A column such as "12 s" or "#DIV/0!" is a system in trouble, and is refused later.
        wordy = (sheet.cells[code] for code in np.unique(columns[c][kinds[:, c] == TEXT]).tolist())
        if c not in skipped and all(text[0].isalpha() and text.lower() != "inf" for text in wordy):
            sheet.remarks.append(f"column {sheet.name(c)!r} holds text and no numbers, and is not used")
            skipped.add(c)
    roles.outputs = [c for c in range(sheet.width) if c not in skipped]
    return roles


def assign(sheet: Sheet, options: Options, known: Known | None) -> Roles:
    columns = Columns(sheet)
    if known is not None:
        return _of_a_tool(columns, known, options)
    systems = [sheet.find("system column", name) for name in dict.fromkeys(options.system_columns)]
    if not systems and options.layout not in ("wide", "rows"):
        systems = _system_columns(columns, options)
    return _long(columns, systems, options) if systems and not sheet.turned else _wide(columns, options)
