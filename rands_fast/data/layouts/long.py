"""The long layout: a row for each observation, with columns that name its system and perhaps its replication."""

from typing import Any

import numpy as np

from rands_fast.data import summaries, words
from rands_fast.data.accounting import is_even
from rands_fast.data.body import counts_up
from rands_fast.data.columns import Columns
from rands_fast.data.layouts.evidence import HINT, PROOF, SIGN, Case, Evidence
from rands_fast.data.options import Offer, Options, Question, offer
from rands_fast.data.roles import Roles
from rands_fast.data.sheet import NUMBER, Codes, Sheet, dense, distinct, joint
from rands_fast.support.checks import InputError

_UNEVEN = 2.0  # the ratio of two systems' counts from which a column of text may as well be an outcome


def case(columns: Columns, options: Options) -> Case | None:
    sheet = columns.sheet
    systems = [] if options.system_columns else system_columns(columns, options)
    if not systems:
        is_named = options.system_columns or options.value_column is not None
        return (
            Case("long", "", [Evidence(PROOF, "its columns were named")], lambda: read(columns, options))
            if is_named
            else None
        )
    evidence = [Evidence(SIGN, "a column repeats the names of systems")]
    name = sheet.name(systems[0])
    sizes = np.bincount(dense(columns[systems[0]]))
    is_unheaded = systems[0] not in sheet.named(words.SYSTEM) and not sheet.named(words.REPLICATION)
    if is_unheaded and not options.case_columns and sizes.max() >= _UNEVEN * sizes.min():
        evidence.append(Evidence(-HINT, "its values occur unevenly, as outcomes do"))
    if rivals := _other_factors(columns, systems[0], options):
        evidence.append(Evidence(-HINT, f"{sheet.name(rivals[0])!r} could as well"))
    return Case("long", f"column {name!r} names the systems", evidence, lambda: _roles(columns, systems, options))


def read(columns: Columns, options: Options) -> Roles:
    sheet = columns.sheet
    systems = [sheet.find("system column", name) for name in dict.fromkeys(options.system_columns)]
    if systems := systems or system_columns(columns, options):
        return _roles(columns, systems, options)
    if question := likely_factors(columns, options):
        raise question
    summaries.refuse_if_alone(sheet)
    raise InputError(
        "no column repeats the names of systems; name it with --system-column, or give a file or --sheet for each"
    )


def as_systems(sheet: Sheet, columns: list[int], gloss: str = "") -> Offer:
    return offer(gloss, system_columns=tuple(map(sheet.name, columns)))


def as_cases(sheet: Sheet, columns: list[int], systems: list[int] | None = None) -> Offer:
    named: dict[str, Any] = {"system_columns": tuple(map(sheet.name, systems))} if systems else {}
    return offer("for the best over those cases", **named, case_columns=tuple(map(sheet.name, columns)))


def case_columns(sheet: Sheet, options: Options) -> list[int]:
    return [sheet.find("case column", name) for name in dict.fromkeys(options.case_columns)]


def first_level(sheet: Sheet, columns: list[int], gloss: str = "", row: int = 0) -> Offer:
    return offer(gloss, where=tuple((sheet.name(c), sheet.text(row, c)) for c in columns))


def spoken_for(sheet: Sheet, options: Options) -> list[int]:
    """The columns that the user has given another role than naming systems."""
    named = {"value column": options.value_column, "replication column": options.replication_column}
    found = [sheet.find(role, name) for role, name in named.items() if name is not None]
    return found + sheet.measure_columns() + case_columns(sheet, options)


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
    counters = given or sheet.named(words.REPLICATION)[:20]
    return [c for c in counters if columns.repeats(c) and c not in case_columns(sheet, options)]


def _free(columns: Columns, options: Options) -> list[int]:
    skipped = {*spoken_for(columns.sheet, options), *_counters(columns, options), *columns.sheet.named(words.TIME)}
    return [c for c in columns.first if c not in skipped]


def _in_step(columns: Columns, counter: int, options: Options) -> list[int]:
    return _without_aliases(
        columns, [c for c in _free(columns, options) if c != counter and columns.in_step(c, counter)]
    )


def _other_factors(columns: Columns, c: int, options: Options) -> list[int]:
    """Beside text that may as well name agents as systems: numbers that look like a factor."""
    counters = _counters(columns, options)
    if (
        not counters
        or c in columns.sheet.named(words.SYSTEM)
        or distinct(columns[c], columns[counters[0]]) == len(columns.sheet)
    ):
        return []
    numeric = [d for d in _free(columns, options) if not columns.is_text(d)]
    return [
        d for d in numeric if columns.in_step(d, counters[0]) and distinct(columns[c], columns[d]) > columns.levels(c)
    ]


def _methods(sheet: Sheet, among: list[int]) -> list[int]:
    return [c for c in among if c in sheet.named(words.METHOD, words.SYSTEM)]


def system_columns(columns: Columns, options: Options) -> list[int]:
    """The one that surely names the systems, if any does."""
    sheet = columns.sheet
    candidates = _without_aliases(columns, _repeated_names(columns, spoken_for(sheet, options)))
    if len(candidates) == 1 and not options.reduce:
        candidates = _other_factors(columns, candidates[0], options) + candidates
    if len(candidates) > 1:
        candidates.sort(key=lambda c: words.heads_identifiers(sheet.name(c)))  # those more often tell parts apart
        offers = [
            *(as_cases(sheet, [d for d in candidates if d != c], [c]) for c in _methods(sheet, candidates)),
            *(as_systems(sheet, [c]) for c in candidates),
            as_systems(sheet, candidates, "for their combinations"),
        ]
        raise Question("cannot tell which column names the systems", offers)
    if not candidates and (counters := _counters(columns, options)):
        candidates = _in_step(columns, counters[0], options)
    return candidates if len(candidates) == 1 else []


def likely_factors(columns: Columns, options: Options) -> Question | None:
    """Columns of numbers that may name systems, on too little evidence to read them so."""
    sheet = columns.sheet
    free = _free(columns, options)
    cases = case_columns(sheet, options)
    for counter in _counters(columns, options)[:1] or [c for c in free if columns.restarts(c)]:
        factors = _in_step(columns, counter, options)
        if _methods(sheet, [counter]):
            offers = [as_cases(sheet, cases + factors, [counter]), as_systems(sheet, [counter])]
            return Question(f"column {sheet.name(counter)!r} seems to number the systems", offers)
        if factors:
            cause = f"rows seem to be replications, numbered in column {sheet.name(counter)!r}, of a design"
            return Question(cause, [as_systems(sheet, factors), as_cases(sheet, cases + factors)])
    labels = sheet.named(words.INDEX, words.STATUS)
    if factors := [c for c in free if c not in labels and columns.repeats(c) and columns.is_designed(c)]:
        cause = f"column {sheet.name(factors[0])!r} repeats a few levels, as the systems of a long table do"
        offers = [as_systems(sheet, factors), as_cases(sheet, cases + factors)]
        if len(factors) > 1 and (methods := _methods(sheet, factors)):
            offers.insert(0, as_cases(sheet, cases + [c for c in factors if c not in methods], methods))
        return Question(cause, offers)
    return None


def _first_counter(columns: Columns, groups: Codes, candidates: list[int]) -> int | None:
    """A column that counts the first system's rows, whatever its heading."""
    return next((c for c in candidates if counts_up(columns.values(c)[groups == 0], 2)), None)


def _replication_column(columns: Columns, groups: Codes, others: list[int], spare: int) -> int | None:
    """It varies within systems. One that tells all their rows apart is best, and then one that they share."""
    sheet = columns.sheet
    k = int(groups.max()) + 1
    labels = sheet.named(words.INDEX)
    counters = sheet.named(words.REPLICATION)
    pairs = {c: distinct(groups, columns[c]) for c in others if c in labels and columns[c].any()}
    if varying := [c for c in pairs if pairs[c] > k] or [c for c in pairs if c in counters]:
        varying = [c for c in varying if c in counters] or varying  # an id may be an agent's
        if not any(pairs[c] == len(sheet) for c in varying):
            varying = [c for c in varying if c not in sheet.named(words.ITERATION)] or varying
        return min(varying, key=lambda c: (-pairs[c], columns.levels(c) == pairs[c]))
    rest = [c for c in others if c not in pairs and not _methods(sheet, [c])]
    return _first_counter(columns, groups, rest) if len(rest) > spare else None


def output_column(columns: Columns, candidates: list[int], options: Options) -> int:
    sheet = columns.sheet
    if options.value_column is not None:
        return sheet.find("value column", options.value_column)
    numeric = [c for c in candidates if (sheet.kinds(c) == NUMBER).any()]
    if len(numeric or candidates) != 1:
        measured = [c for c in numeric if not (words.heads_identifiers(sheet.name(c)) or columns.restarts(c))]
        measured.sort(key=columns.is_designed)
        offers = [offer(value_column=sheet.name(c)) for c in (measured or numeric or candidates)[:12]]
        raise Question("cannot tell which column holds the output", offers)
    return (numeric or candidates)[0]


def _is_a_grid(columns: Columns, c: int, runs: int, *run: Codes) -> bool:
    """Whether each run has each of its levels, once."""
    return columns.levels(c) * runs == len(columns.sheet) == distinct(*run, columns[c])


def _is_told_by_others(columns: Columns, time: int, others: list[int], *run: Codes) -> bool:
    """Whether other columns tell a run's rows apart, so that this one may be how long each took."""
    if any(_is_a_grid(columns, c, distinct(*run), *run) for c in others):
        return True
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


def _second_factor(sheet: Sheet, systems: list[int], c: int, rows_each: int, is_chosen: bool) -> Question | None:
    name = sheet.name(c)
    one_level = first_level(sheet, [c])
    if c in sheet.named(words.MEASURE):
        return Question(f"column {name!r} names several measures", [first_level(sheet, [c], "or another of them")])
    if is_chosen:
        return None
    if c in sheet.named(words.TIME) and rows_each > 1:
        return Question(f"column {name!r} holds time steps, but no column names the replications", [one_level])
    offers = [
        as_systems(sheet, systems, "if each row is a replication"),
        as_systems(sheet, [c], "if that names the systems"),
        as_cases(sheet, systems, [c]) if _methods(sheet, [c]) else as_cases(sheet, [c], systems),
    ]
    if rows_each > 1:
        offers += [as_systems(sheet, [*systems, c], "for their combinations"), one_level]
    return Question(f"every system has the same levels of column {name!r}", offers)


def _check_what_is_crossed(columns: Columns, roles: Roles, groups: Codes, others: list[int], options: Options) -> None:
    """Where no column is headed as the replications', one of which every system has every level may be that."""
    sheet = columns.sheet
    is_chosen = bool(options.system_columns)
    for c in others:
        if not (columns.repeats(c) and is_even(groups, columns[c])):
            continue
        rows_each = -(-len(sheet) // distinct(groups, columns[c]))
        if rows_each == 1 and c not in sheet.named(words.MEASURE) and (is_chosen or columns.labels_replications(c)):
            roles.replication = c
            return
        if question := _second_factor(sheet, roles.systems, c, rows_each, is_chosen or bool(roles.cases)):
            raise question


def _groups(columns: Columns, roles: Roles, options: Options) -> Codes:
    sheet = columns.sheet
    if both := set(spoken_for(sheet, options)) & set(roles.systems):
        raise InputError(f"column {sheet.name(min(both))!r} cannot name the systems too")
    groups = roles.groups_by_case(sheet)
    if groups.max() + 1 == len(sheet) and not roles.cases:
        summaries.refuse_if_alone(sheet)
        raise InputError("each system has one row, so the table holds means or single runs and not replications")
    return groups


def _find_replications(columns: Columns, roles: Roles, groups: Codes, others: list[int], options: Options) -> None:
    """The column that numbers them, and any that numbers the steps within them."""
    sheet = columns.sheet
    lacks_output = options.value_column is None
    if options.replication_column is not None:
        roles.replication = sheet.find("replication column", options.replication_column)
    else:
        roles.replication = _replication_column(columns, groups, others, spare=lacks_output)
    if roles.replication is None:
        if lacks_output:
            others = [c for c in others if columns.is_text(c) or (len(others) > 1 and columns.is_designed(c))]
        _check_what_is_crossed(columns, roles, groups, others, options)
    elif distinct(groups, columns[roles.replication]) < len(sheet):
        roles.time = time_column(columns, others, groups, columns[roles.replication])


def _roles(columns: Columns, systems: list[int], options: Options) -> Roles:
    sheet = columns.sheet
    roles = Roles(systems, cases=case_columns(sheet, options), spelt_out=len(systems) > 1)
    others = sorted(set(range(sheet.width)) - {*systems, *spoken_for(sheet, options)})
    if len(others) > 1 or options.value_column is not None:
        roles.labels = list(filter(columns.numbers_rows, others))
    others = [c for c in others if c not in roles.labels]
    _find_replications(columns, roles, _groups(columns, roles, options), others, options)
    rest = [c for c in others if c not in (roles.time, roles.replication) and c >= sheet.labels]
    outputs = [c for c in rest if c not in sheet.named(words.REPLICATION)] or rest
    try:
        roles.outputs = [output_column(columns, outputs, options)]
    except Question as question:
        as_wide = [] if options.system_columns else [as_cases(sheet, roles.cases + systems)]
        raise Question(question.cause, [*question.offers, *as_wide]) from None
    return roles
