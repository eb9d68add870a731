"""Applies a reading: from rows to a column of replications for each system."""

from collections import Counter
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from rands_fast.data import cases, repeats, summaries
from rands_fast.data.checks import unused
from rands_fast.data.checks.values import steps_of_one_run
from rands_fast.data.options import Options, Question
from rands_fast.data.reading import SOURCE, Reading
from rands_fast.data.sheet import Codes, Sheet, check_size, dense, distinct, first_rows, last_marked, places, quoted
from rands_fast.support.checks import Array, InputError


@dataclass
class Pivoted:
    systems: list[str]
    values: Array  # a row for each replication, and NaN where there is none
    empty_cells: int
    was_run: Any  # like the values: whether there should have been one
    numbers: Array | None = None  # the labels of a long table's replications, as numbers or NaN
    runs: list[cases.Runs] | None = None  # with cases, these stand for the values
    misaligned: str | None = None  # a column that matters, and that differs between systems within a row
    is_exempt: bool = False  # whether its column of output is to be spared the checks
    remarks: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    guess: str = ""
    flags: str = ""


def up_to_the_last(values: Array) -> Any:
    """Marks each column as far as it goes. One that ends early is only shorter."""
    return np.logical_or.accumulate(~np.isnan(values[::-1]), axis=0)[::-1]


def of_columns(systems: list[str], values: Array) -> Pivoted:
    missing = np.isnan(values)
    was_run = up_to_the_last(values)
    has_gaps = np.sum(missing & was_run, axis=0) > 1  # then those at its end are taken as failures too
    return Pivoted(systems, values, int(missing[:, ~missing.all(axis=0)].sum()), was_run | has_gaps)


def turn(sheet: Sheet, reading: Reading) -> Reading:
    """A system in each row becomes a wide table, whose first column labels the replications."""
    names = [reading.name(sheet, n) or str(n + 1) for n in range(len(sheet))]
    headings = list(map(sheet.name, reading.outputs))
    sheet.remarks.append(f"a system in each row, with replications from {headings[0]!r} to {headings[-1]!r}")
    sheet.note_unused([*reading.systems, *reading.outputs])
    sheet.codes = np.c_[sheet.code(headings), sheet.codes[:, reading.outputs].T]
    sheet.lines = np.array(reading.outputs) + 1
    sheet.names = [None, *names]
    sheet.labels = 1
    sheet.gaps = set()
    sheet.batches = None
    sheet.turned = True
    return Reading(outputs=list(range(1, sheet.width)), labels=[0])


def _drop_summaries(reading: Reading, sheet: Sheet, values: Array, mark: str) -> Array:
    """Those under the whole table; those under each system, whose name they may leave out; and those on top."""
    keys = reading.systems + ([reading.replication] if reading.replication is not None else reading.labels[:1])

    def without(groups: Codes, labels: list[int], top: bool) -> Array:
        bare = ~sheet.codes[:, labels].all(axis=1)
        return np.asarray(values[summaries.drop_at_end(sheet, groups, reading.outputs, values, mark, bare, top)])

    if reading.systems and not sheet.codes[-1, reading.systems].any():
        values = without(np.zeros(len(sheet), int), reading.systems, top=False)
    for top in (False, True):
        last_named = last_marked(sheet.codes[:, reading.systems].any(axis=1))
        values = without(dense(reading.groups(sheet)[last_named]), keys, top)
    return values


def _drop_summary_columns(sheet: Sheet, reading: Reading, values: Array) -> Array:
    summarising = summaries.columns_of_summaries(sheet, reading.outputs, reading.summaries)
    if summarising:
        sheet.remarks.append(f"{sheet.quoted(summarising)} left out, as summarising the other systems")
        values = values[:, ~np.isin(reading.outputs, summarising)]
        reading.outputs = [c for c in reading.outputs if c not in summarising]
    return values


def _wide(sheet: Sheet, reading: Reading) -> list[str]:
    if not sheet.turned:
        sheet.remarks += [f"column {sheet.name(c)!r} taken as the replication's label" for c in reading.labels]
    if sheet.names is None:
        return [str(n + 1) for n in range(len(reading.outputs))]
    for c in reading.outputs:
        if sheet.names[c] is None and sheet.codes[:, c].any():
            raise InputError(
                f"line {sheet.lines[sheet.codes[:, c] > 0][0]} has a value in column {c + 1}, which has no heading; "
                "add one, or if commas are both delimiter and decimal mark, save the table with semicolons"
            )
    return [sheet.name(c) for c in reading.outputs]


def _rows_of(sheet: Sheet, reading: Reading, groups: Codes) -> tuple[Codes, bool]:
    """Each observation's row in the result, and whether the systems share their replications' labels."""
    if reading.replication is None:
        return places(groups), False
    rows = dense(sheet.codes[:, reading.replication])
    if sheet.batches is not None and distinct(groups, rows) < len(sheet):  # each numbers its own
        rows = sheet.by_batch(rows)
    if groups.max() == 0 or (rows.max() + 1 < len(sheet) and distinct(groups, rows) == len(sheet)):
        return rows, True
    numbers = sheet.plain[sheet.codes[:, reading.replication]]
    order = np.argsort(numbers if sheet.batches is None else sheet.batches, kind="stable")
    rows[order] = places(groups[order])
    return rows, False


def _holes(table: Array, numbers: Array) -> Any:
    """Where replications are numbered 1, 2, 3, ..., the numbers that a system skips."""
    order = np.argsort(numbers)
    holes = np.zeros(table.shape, bool)
    if np.all(np.diff(numbers[order]) == 1):
        holes[order] = up_to_the_last(table[order]) & up_to_the_last(table[order][::-1])[::-1]
    return holes


def _systems(sheet: Sheet, reading: Reading) -> tuple[list[str], Codes]:
    """Their names, and each row's."""
    if len(unnamed := np.flatnonzero(~sheet.codes[:, reading.systems].any(axis=1))):
        n = unnamed[0]
        raise InputError(f"line {sheet.lines[n]} names no system in column {sheet.name(reading.systems[0])!r}")
    groups = reading.groups(sheet)
    labels = [reading.name(sheet, n) for n in first_rows(groups).tolist()]
    numbers = {name: n for n, name in enumerate(dict.fromkeys(labels))}  # in a workbook, 1 and "1" are one system
    output = sheet.name(reading.outputs[0])
    factors = sheet.quoted(reading.systems)
    if sheet.name(reading.systems[0]) == SOURCE:
        sheet.remarks.insert(0, f"a system in each file or sheet, with output in {output!r}")
    else:
        columns = f"column{'s' if len(reading.systems) > 1 else ''} {factors}"
        sheet.remarks.append(f"long layout, with systems in {columns} and output in {output!r}")
    sheet.note_unused((*reading.systems, *reading.cases, *reading.outputs, reading.replication, reading.time))
    spellings = Counter(name.casefold() for name in numbers)
    if alike := [name for name in numbers if spellings[name.casefold()] > 1]:
        sheet.remarks.append(f"{quoted(alike)} taken as different systems")
    return list(numbers), np.array([numbers[name] for name in labels])[groups]


def _by_case(sheet: Sheet, reading: Reading, values: Array) -> Pivoted:
    names = cases.names_by_row(sheet, reading.cases)
    if reading.systems:
        systems, groups = _systems(sheet, reading)
        rows = np.split(np.argsort(groups, kind="stable"), np.cumsum(np.bincount(groups))[:-1])
        runs = [cases.Runs(names[own], values[own, 0]) for own in rows]
    else:  # an empty cell may just not have been run
        systems = _wide(sheet, reading)
        runs = [cases.Runs(names[~np.isnan(own)], own[~np.isnan(own)]) for own in values.T]
    sheet.remarks.append(f"cases in {sheet.quoted(reading.cases)}")
    nothing = np.zeros((0, len(systems)))
    return Pivoted(systems, nothing, int(np.isnan(values).sum()), nothing > 0, runs=runs)


def _long(sheet: Sheet, reading: Reading, values: Array, telling: int | None) -> Pivoted:
    names, groups = _systems(sheet, reading)
    rows, are_shared = _rows_of(sheet, reading, groups)
    check_size(int(rows.max() + 1) * len(names))
    table = np.full((rows.max() + 1, len(names)), np.nan)
    table[rows, groups] = values[:, 0]
    found = Pivoted(names, table, int(np.isnan(values).sum()), np.zeros(table.shape, bool))
    found.was_run[rows, groups] = True
    if telling is not None and distinct(rows, sheet.codes[:, telling]) > len(table):
        found.misaligned = sheet.name(telling)
    if are_shared and reading.replication is not None:
        found.numbers = sheet.plain[sheet.codes[first_rows(rows), reading.replication]]
        found.was_run |= _holes(table, found.numbers)
    return found


def _numbers_of_the_rows(sheet: Sheet, reading: Reading, table: Pivoted) -> Array | None:
    """Those that the file gives to the table's replications, if it does."""
    labels = reading.labels[:1] if reading.replication is None else [reading.replication]
    numbers = sheet.plain[sheet.codes[:, labels]].ravel()
    if not labels or np.isnan(numbers).any():
        return None
    if table.numbers is not None:
        return table.numbers
    return np.arange(len(table.values), dtype=float) if reading.systems else numbers  # a long table's are in order


def replications(sheet: Sheet, reading: Reading, options: Options) -> Pivoted:
    batches = sheet.split()
    marks = [options.decimal or batch.mark(reading.outputs) for batch in batches]
    if "," in marks:
        sheet.remarks.append("decimal commas")
    values = sheet.numbers(reading.outputs, np.repeat(marks, list(map(len, batches))))
    if reading.outputs and not options.keep_all_rows:
        own = np.split(values, np.cumsum([len(batch) for batch in batches[:-1]], dtype=int))
        values = np.concatenate(list(map(partial(_drop_summaries, reading), batches, own, marks)))
        sheet.gather(batches)
        values = values if reading.systems else _drop_summary_columns(sheet, reading, values)
    if reading.replication is not None:
        values = repeats.one_row_each(sheet, reading, values, options)
    elif options.reduce:
        raise Question("--reduce needs a column that numbers the replications")
    if not options.keep_all_rows and not sheet.turned:
        values = repeats.without_repeated_seeds(sheet, reading, values)
    telling = None if reading.is_a_tools else unused.check_columns(sheet, reading, values, options)
    if options.join and (doubt := unused.doubt_on_batches(sheet, reading, values)):
        sheet.doubts.append(doubt)
    if reading.cases:
        return _by_case(sheet, reading, values)
    table = _long(sheet, reading, values, telling) if reading.systems else of_columns(_wide(sheet, reading), values)
    table.is_exempt = bool(reading.systems) and reading.outputs[0] in reading.ignored
    numbers = None if options.join else _numbers_of_the_rows(sheet, reading, table)
    if not table.is_exempt and (doubt := steps_of_one_run(table.values, numbers)):
        sheet.doubts.append(doubt)
    return table
