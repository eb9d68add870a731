"""The long layout: a row for each observation, with columns that name its system and perhaps its replication."""

import numpy as np

from rands_fast.data.checks.unused import is_even
from rands_fast.data.options import Options, Question
from rands_fast.data.proposer import words
from rands_fast.data.proposer.columns import Columns
from rands_fast.data.reading import Reading, several_measures
from rands_fast.data.sheet import NUMBER, Codes, Sheet, counts_up, distinct, joint, quoted
from rands_fast.support.checks import InputError


def case_columns(sheet: Sheet, options: Options) -> list[int]:
    return [sheet.find("case column", name) for name in dict.fromkeys(options.case_columns)]


def ignored(sheet: Sheet, options: Options) -> list[int]:
    return [sheet.find("column to ignore", name) for name in options.ignore_columns]


def spoken_for(sheet: Sheet, options: Options) -> list[int]:
    """The columns that the user has given another role than naming systems."""
    named = {"value column": options.value_column, "replication column": options.replication_column}
    found = [sheet.find(role, name) for role, name in named.items() if name is not None]
    return [*found, *sheet.measures, *case_columns(sheet, options), *ignored(sheet, options)]


def _without_aliases(columns: Columns, factors: list[int]) -> list[int]:
    """One of them, if it tells apart all that they do together."""
    together = columns.combinations(factors) if factors else 0
    return next(([c] for c in factors if columns.levels(c) == together), factors)


def _repeated_names(columns: Columns, taken: list[int]) -> list[int]:
    """The columns that repeat under a heading for systems, or else those that repeat text."""
    sheet = columns.sheet
    if headed := [c for c in sheet.named(words.SYSTEM) if c not in taken and columns.repeats(c)]:
        return headed
    skipped = {*taken, *sheet.named(words.REPLICATION, words.STATUS)}
    text = [c for c in columns.first[:20] if c not in skipped and columns.is_text(c) and columns.repeats(c)]
    return [c for c in text if c not in sheet.named(words.MEASURE)] or text


def _counters(columns: Columns, options: Options) -> list[int]:
    sheet = columns.sheet
    given = [sheet.find("replication column", options.replication_column)] if options.replication_column else []
    counters = given or [c for c in sheet.named(words.REPLICATION)[:20] if c not in ignored(sheet, options)]
    return [c for c in counters if columns.repeats(c) and c not in case_columns(sheet, options)]


def _free(columns: Columns, options: Options) -> list[int]:
    skipped = {*spoken_for(columns.sheet, options), *_counters(columns, options), *columns.sheet.named(words.TIME)}
    return [c for c in columns.first if c not in skipped]


def _in_step(columns: Columns, counter: int, options: Options) -> list[int]:
    return _without_aliases(
        columns, [c for c in _free(columns, options) if c != counter and columns.in_step(c, counter)]
    )


def _methods(sheet: Sheet, among: list[int]) -> list[int]:
    return [c for c in among if c in sheet.named(words.METHOD, words.SYSTEM)]


def system_columns(columns: Columns, options: Options) -> list[int]:
    """The one that surely names the systems, if any does."""
    sheet = columns.sheet
    candidates = _without_aliases(columns, _repeated_names(columns, spoken_for(sheet, options)))
    if len(candidates) > 1:
        raise Question(f"cannot tell which of {sheet.quoted(candidates)} names the systems")
    if not candidates and (counters := _counters(columns, options)):
        candidates = _in_step(columns, counters[0], options)
    return candidates if len(candidates) == 1 else []


def _as_systems(sheet: Sheet, factors: list[int], evidence: str) -> Question:
    """It suggests a reading only where there is one column to choose."""
    names = [sheet.name(c) for c in _methods(sheet, factors) or factors]
    flags = f"; if so, say {Options(system_columns=(names[0],)).flags()}" if len(names) == 1 else ""
    return Question(f"{quoted(names)} may name the systems, as {evidence}{flags}")


def likely_factors(columns: Columns, options: Options) -> Question | None:
    """Columns of numbers that may name systems, on too little evidence to read them so."""
    sheet = columns.sheet
    free = [c for c in _free(columns, options) if not columns.numbers_rows(c)]
    for counter in _counters(columns, options)[:1] or [c for c in free if columns.restarts(c)]:
        if _methods(sheet, [counter]):
            return _as_systems(sheet, [counter], "its numbers come round again")
        if factors := _in_step(columns, counter, options):
            return _as_systems(sheet, factors, f"the same levels recur for each {sheet.name(counter)!r}")
    labelling = sheet.named(words.INDEX, words.STATUS)
    factors = [c for c in free if c not in labelling and columns.repeats(c) and columns.is_designed(c)]
    return _as_systems(sheet, factors, "a few levels are repeated") if factors else None


def _replication_column(columns: Columns, groups: Codes, others: list[int], spare: int) -> int | None:
    """It varies within systems. One that tells all their rows apart is best, and then one that they share."""
    sheet = columns.sheet
    k = int(groups.max()) + 1
    indices = sheet.named(words.INDEX)
    counters = sheet.named(words.REPLICATION)
    pairs = {c: distinct(groups, columns[c]) for c in others if c in indices and columns[c].any()}
    if varying := [c for c in pairs if pairs[c] > k] or [c for c in pairs if c in counters]:
        varying = [c for c in varying if c in counters] or varying  # an id may be an agent's
        if not any(pairs[c] == len(sheet) for c in varying):
            varying = [c for c in varying if c not in sheet.named(words.ITERATION)] or varying
        return min(varying, key=lambda c: (-pairs[c], columns.levels(c) == pairs[c]))
    left = [c for c in others if c not in pairs and not _methods(sheet, [c])]
    counting = (c for c in left if counts_up(columns.values(c)[groups == 0], 2))  # whatever its heading
    return next(counting, None) if len(left) > spare else None


def output_column(columns: Columns, candidates: list[int], options: Options) -> int:
    sheet = columns.sheet
    if options.value_column is not None:
        return sheet.find("value column", options.value_column)
    numeric = [c for c in candidates if (sheet.kinds(c) == NUMBER).any()]
    if not candidates:
        raise Question("no column is left for the output")
    if len(numeric or candidates) > 1:
        raise Question(f"cannot tell which of {sheet.quoted(numeric or candidates)} is the output")
    return (numeric or candidates)[0]


def _is_told_by_others(columns: Columns, time: int, others: list[int], *run: Codes) -> bool:
    """Whether other columns tell a run's rows apart, so that this one may be how long each took."""
    if any(columns.levels(c) * distinct(*run) == len(columns.sheet) == distinct(*run, columns[c]) for c in others):
        return True  # each run has each of its levels, once
    factors = [columns[c] for c in others if columns.levels(c) <= len(columns.sheet) / distinct(*run)]
    if distinct(*run, *factors) < len(columns.sheet):
        return False
    ids = joint(*run)
    order = np.argsort(ids, kind="stable")
    return bool(np.any((np.diff(columns.values(time)[order]) < 0) & (np.diff(ids[order]) == 0)))  # no clock goes back


def time_column(columns: Columns, among: list[int], *run: Codes) -> int | None:
    """One with a telling name that varies within runs; of several, the finest."""
    fineness = {c: distinct(*run, columns[c]) for c in columns.sheet.named(words.TIME, words.ITERATION) if c in among}
    runs = distinct(*run)
    varying = [c for c in fineness if fineness[c] > runs]
    untimed = [c for c in among if c not in fineness and c in columns.first]
    shared_by_runs = [c for c in varying if 2 * fineness[c] >= runs * columns.levels(c)]
    varying = [c for c in varying if c in shared_by_runs or not _is_told_by_others(columns, c, untimed, *run)]
    if len(varying) > 1:  # "time" may be an output, and "step" is none
        varying = [c for c in varying if columns.levels(c) <= len(columns.sheet) / 2] or varying
    return max(varying, key=fineness.__getitem__, default=None)


def _check_what_is_crossed(
    columns: Columns, reading: Reading, groups: Codes, others: list[int], options: Options
) -> None:
    """Where no column is headed as the replications', one of which every system has every level may be that."""
    sheet = columns.sheet
    for c in others:
        if not (columns.repeats(c) and is_even(groups, columns[c])):
            continue
        is_once_each = distinct(groups, columns[c]) == len(sheet)
        if c in sheet.named(words.MEASURE):
            raise Question(several_measures(sheet, [c]))
        if is_once_each and (options.system_columns or columns.labels_replications(c)):
            reading.replication = c
            return
        if not (options.system_columns or reading.cases):
            first = sheet.name(reading.systems[0])
            raise Question(f"cannot tell whether {first!r} or {sheet.name(c)!r} names the systems, or both do")


def _find_replications(columns: Columns, reading: Reading, groups: Codes, others: list[int], options: Options) -> None:
    """The column that numbers them, and any that numbers the steps within them."""
    sheet = columns.sheet
    lacks_output = options.value_column is None
    if options.replication_column is not None:
        reading.replication = sheet.find("replication column", options.replication_column)
    else:
        reading.replication = _replication_column(columns, groups, others, spare=lacks_output)
    if reading.replication is None:
        if lacks_output:
            others = [c for c in others if columns.is_text(c) or (len(others) > 1 and columns.is_designed(c))]
        _check_what_is_crossed(columns, reading, groups, others, options)
    elif distinct(groups, columns[reading.replication]) < len(sheet):
        reading.time = time_column(columns, others, groups, columns[reading.replication])


def read(columns: Columns, options: Options) -> Reading:
    sheet = columns.sheet
    systems = [sheet.find("system column", name) for name in dict.fromkeys(options.system_columns)]
    systems = systems or system_columns(columns, options)
    if not systems:
        cause = "no column repeats the names of systems; if the table is one system's, give a file for each"
        raise likely_factors(columns, options) or Question(cause)
    if both := set(spoken_for(sheet, options)) & set(systems):
        raise InputError(f"column {sheet.name(min(both))!r} cannot name the systems too")
    reading = Reading(systems, cases=case_columns(sheet, options), spelt_out=len(systems) > 1)
    for c in [] if options.system_columns else _repeated_names(columns, spoken_for(sheet, options)):
        if words.names_a_case(sheet.name(c)) and columns.levels(c) < columns.levels(systems[0]):
            cause = f"the systems in {sheet.quoted(systems)} are each on one {sheet.name(c)!r}, and so on unlike cases"
            if np.bincount(reading.groups(sheet)).min() < 2:
                raise Question(f"{cause}; some have only one row")
            reading.doubts[systems[0]] = f"{cause}. Name the columns with --system-column and --case-column"
    if columns.combinations(systems) == len(sheet) and not reading.cases:
        raise Question("each system has one row, so the table holds means or single runs and not replications")
    others = sorted(set(range(sheet.width)) - {*systems, *spoken_for(sheet, options)})
    if len(others) > 1 or options.value_column is not None:
        reading.labels = list(filter(columns.numbers_rows, others))
    others = [c for c in others if c not in reading.labels]
    _find_replications(columns, reading, reading.blocks(sheet), others, options)
    left = [c for c in others if c not in (reading.time, reading.replication) and c >= sheet.labels]
    outputs = [c for c in left if c not in sheet.named(words.REPLICATION)] or left
    reading.outputs = [output_column(columns, outputs, options)]
    return reading
