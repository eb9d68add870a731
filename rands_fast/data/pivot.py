"""From rows with known roles to a column of replications for each system."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from rands_fast.data import accounting, cases, repeats, summaries, words
from rands_fast.data.options import Options, Question, offer
from rands_fast.data.roles import Roles
from rands_fast.data.sheet import MOST_CELLS, Codes, Sheet, dense, distinct, first_rows, last_marked, places, quoted
from rands_fast.support.checks import Array, InputError

_MOST_ACCOUNTED = 200  # columns


@dataclass
class Pivoted:
    systems: list[str]
    values: Array  # a row for each replication, and NaN where there is none
    empty_cells: int
    was_run: Any  # like the values: whether there should have been one
    replications: list[str] | None = None  # the rows' labels, in a long table
    numbers: Array | None = None  # those labels as numbers, or NaN
    output: str = ""  # a long table's column of output
    runs: list[cases.Runs] | None = None  # with cases, these stand for the values
    misaligned: str | None = None  # a column that matters, and that differs between systems within a row


def up_to_the_last(values: Array) -> Any:
    """Marks each column as far as it goes. One that ends early is only shorter."""
    return np.logical_or.accumulate(~np.isnan(values[::-1]), axis=0)[::-1]


def of_columns(systems: list[str], values: Array) -> Pivoted:
    missing = np.isnan(values)
    was_run = up_to_the_last(values)
    has_gaps = np.sum(missing & was_run, axis=0) > 1  # then those at its end are taken as failures too
    return Pivoted(systems, values, int(missing[:, ~missing.all(axis=0)].sum()), was_run | has_gaps)


def _drop_summaries(sheet: Sheet, roles: Roles, values: Array, mark: str) -> Array:
    """Those under the whole table; those under each system, whose name they may leave out; and those on top."""
    keys = roles.systems + ([roles.replication] if roles.replication is not None else roles.labels[:1])

    def without(groups: Codes, labels: list[int], top: bool) -> Array:
        bare = ~sheet.codes[:, labels].all(axis=1)
        return np.asarray(values[summaries.drop_at_end(sheet, groups, roles.outputs, values, mark, bare, top)])

    if roles.systems and not sheet.codes[-1, roles.systems].any():
        values = without(np.zeros(len(sheet), int), roles.systems, top=False)
    for top in (False, True):
        last_named = last_marked(sheet.codes[:, roles.systems].any(axis=1))
        values = without(dense(roles.groups(sheet)[last_named]), keys, top)
    return values


def _drop_summary_columns(sheet: Sheet, roles: Roles, values: Array) -> Array:
    summarising = summaries.columns_of_summaries(sheet, roles.outputs)
    if not summarising:
        return values
    sheet.remarks.append(f"{quoted(list(map(sheet.name, summarising)))} left out, as summarising the other systems")
    kept = ~np.isin(roles.outputs, summarising)
    roles.outputs = np.array(roles.outputs)[kept].tolist()
    return values[:, kept]


def _wide(sheet: Sheet, roles: Roles) -> list[str]:
    if not sheet.turned:
        sheet.remarks += [f"column {sheet.name(c)!r} taken as the replication's label" for c in roles.labels]
    if sheet.names is None:
        return [str(n + 1) for n in range(len(roles.outputs))]
    for c in roles.outputs:
        if sheet.names[c] is None and sheet.codes[:, c].any():
            raise InputError(
                f"line {sheet.lines[sheet.codes[:, c] > 0][0]} has a value in column {c + 1}, which has no heading; "
                "add one, or if commas are both delimiter and decimal mark, save the table with semicolons"
            )
    return [sheet.name(c) for c in roles.outputs]


def _rows_of(sheet: Sheet, roles: Roles, groups: Codes) -> tuple[Codes, bool]:
    """Each observation's row in the result, and whether the systems share their replications' labels."""
    if roles.replication is None:
        return places(groups), False
    rows = dense(sheet.codes[:, roles.replication])
    if groups.max() == 0 or (rows.max() + 1 < len(sheet) and distinct(groups, rows) == len(sheet)):
        return rows, True
    order = np.argsort(sheet.plain[sheet.codes[:, roles.replication]], kind="stable")
    rows[order] = places(groups[order])
    return rows, False


def _holes(table: Array, numbers: Array) -> Any:
    """Where replications are numbered 1, 2, 3, ..., the numbers that a system skips."""
    order = np.argsort(numbers)
    holes = np.zeros(table.shape, bool)
    if np.all(np.diff(numbers[order]) == 1):
        holes[order] = up_to_the_last(table[order]) & up_to_the_last(table[order][::-1])[::-1]
    return holes


def _systems(sheet: Sheet, roles: Roles) -> tuple[list[str], Codes]:
    """Their names, and each row's."""
    if len(unnamed := np.flatnonzero(~sheet.codes[:, roles.systems].any(axis=1))):
        n = unnamed[0]
        raise InputError(f"line {sheet.lines[n]} names no system in column {sheet.name(roles.systems[0])!r}")
    groups = roles.groups(sheet)
    labels = [roles.name(sheet, n) for n in first_rows(groups).tolist()]
    numbers = {name: n for n, name in enumerate(dict.fromkeys(labels))}  # in a workbook, 1 and "1" are one system
    output = sheet.name(roles.outputs[0])
    factors = quoted([sheet.name(c) for c in roles.systems])
    sheet.remarks.append(
        f"long layout, with systems in column{'s' if len(roles.systems) > 1 else ''} {factors} and output in {output!r}"
    )
    sheet.note_unused((*roles.systems, *roles.cases, *roles.outputs, roles.replication, roles.time))
    spellings = Counter(name.casefold() for name in numbers)
    if alike := [name for name in numbers if spellings[name.casefold()] > 1]:
        sheet.remarks.append(f"{quoted(alike)} taken as different systems")
    return list(numbers), np.array([numbers[name] for name in labels])[groups]


def _by_case(sheet: Sheet, roles: Roles, values: Array) -> Pivoted:
    names = cases.names_by_row(sheet, roles.cases)
    if roles.systems:
        systems, groups = _systems(sheet, roles)
        rows = np.split(np.argsort(groups, kind="stable"), np.cumsum(np.bincount(groups))[:-1])
        runs = [cases.Runs(names[own], values[own, 0]) for own in rows]
    else:  # an empty cell may just not have been run
        systems = _wide(sheet, roles)
        runs = [cases.Runs(names[~np.isnan(own)], own[~np.isnan(own)]) for own in values.T]
    sheet.remarks.append(f"cases in {quoted(list(map(sheet.name, roles.cases)))}")
    nothing = np.zeros((0, len(systems)))
    output = sheet.name(roles.outputs[0]) if roles.systems else ""
    return Pivoted(systems, nothing, int(np.isnan(values).sum()), nothing > 0, output=output, runs=runs)


def _account_for_the_rest(sheet: Sheet, roles: Roles, values: Array, options: Options) -> int | None:
    """Returns a column that casts doubt on the reading. Naming the layout overrules the doubt."""
    groups = roles.groups_by_case(sheet)
    taken = {*roles.systems, *roles.cases, *roles.outputs, roles.time, *sheet.measure_columns()}
    others = [c for c in range(min(sheet.width, _MOST_ACCOUNTED)) if c not in taken]
    counters = [c for c in others if c == roles.replication or c in roles.labels]
    unused = [c for c in others if c not in counters]
    is_numbered = options.replication_column is not None or roles.replication in sheet.named(words.REPLICATION)
    if roles.replication is not None:
        numbers = sheet.codes[:, roles.replication]
        unused = [
            c
            for c in unused
            if not distinct(numbers) == distinct(sheet.codes[:, c]) == distinct(numbers, sheet.codes[:, c])
        ]
    found = accounting.telling_column(sheet, groups, values, unused, counters, is_numbered)
    if found is None:
        return None
    sheet.remarks.append(f"rows with different {sheet.name(found[0])!r} are pooled")
    if options.layout is None:
        layout = "long" if roles.systems else "wide"
        sheet.doubts.append(f"{found[1]}. If each row is a replication, confirm it with --layout {layout}")
    return found[0]


def _long(sheet: Sheet, roles: Roles, values: Array, telling: int | None) -> Pivoted:
    names, groups = _systems(sheet, roles)
    rows, are_shared = _rows_of(sheet, roles, groups)
    if (rows.max() + 1) * len(names) > MOST_CELLS:
        raise InputError(
            f"{len(names):,} systems by {rows.max() + 1:,} replications is over the limit of {MOST_CELLS:,} cells"
        )
    table = np.full((rows.max() + 1, len(names)), np.nan)
    table[rows, groups] = values[:, 0]
    found = Pivoted(names, table, int(np.isnan(values).sum()), np.zeros(table.shape, bool))
    found.output = sheet.name(roles.outputs[0])
    found.was_run[rows, groups] = True
    if telling is not None and distinct(rows, sheet.codes[:, telling]) > len(table):
        found.misaligned = sheet.name(telling)
    if are_shared and roles.replication is not None:
        firsts = first_rows(rows)
        found.replications = [sheet.text(n, roles.replication) for n in firsts.tolist()]
        found.numbers = sheet.plain[sheet.codes[firsts, roles.replication]]
        found.was_run |= _holes(table, found.numbers)
    return found


def replications(sheet: Sheet, roles: Roles, options: Options) -> Pivoted:
    mark = options.decimal or sheet.mark(roles.outputs)
    if mark == ",":
        sheet.remarks.append("decimal commas")
    values = sheet.numbers(roles.outputs, mark)
    if roles.outputs and not options.keep_all_rows:
        values = _drop_summaries(sheet, roles, values, mark)
        values = values if roles.systems else _drop_summary_columns(sheet, roles, values)
    if roles.replication is not None:
        values = repeats.one_row_each(sheet, roles, values, options)
    elif options.reduce:
        offers = [
            offer(replication_column=sheet.name(c)) for c in range(min(sheet.width, 12)) if c not in roles.outputs
        ]
        raise Question("--reduce needs a column that numbers the replications, --replication-column", offers)
    if not options.keep_all_rows and not sheet.turned:
        values = repeats.without_repeated_seeds(sheet, roles, values)
    telling = None if roles.are_a_tools or sheet.turned else _account_for_the_rest(sheet, roles, values, options)
    if roles.cases:
        return _by_case(sheet, roles, values)
    return _long(sheet, roles, values, telling) if roles.systems else of_columns(_wide(sheet, roles), values)
