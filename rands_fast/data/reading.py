"""The steps from cells to replications, for one table or for one of each system; and the trial of offers."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from rands_fast.data import body, cases, pivot, series, summaries, tools
from rands_fast.data.columns import Columns
from rands_fast.data.layouts import long, verdict
from rands_fast.data.options import Offer, Options, Question
from rands_fast.data.pivot import Pivoted
from rands_fast.data.roles import Known, Roles
from rands_fast.data.sheet import Sheet, check_size, quoted
from rands_fast.support.checks import InputError

_SOURCE = "(file or sheet)"
_TRIAL_CELLS = 20_000_000
_FEWEST_TRIALS = 4
_MOST_TRIALS = 120
_DEEPEST, _MOST_SEQUELS = 3, 3  # questions in a row, and offers shown from each after the first


@dataclass
class Reading:
    table: Pivoted
    remarks: list[str]
    doubts: list[str]
    guess: str = ""
    flags: str = ""


def _spelt_out(sheet: Sheet, roles: Roles, options: Options, is_a_tools: bool) -> tuple[str, str]:
    """What was guessed, if anything, and the flags that say it."""
    outputs = list(map(sheet.name, roles.outputs))
    if not roles.systems:
        layout = "rows" if sheet.turned else "wide"
        taken = f"each of {quoted(outputs)} was taken for a system, and its values for replications of one output"
        return "" if options.layout else f"The reading is a guess: {taken}.", f"--layout {layout}"
    systems = tuple(map(sheet.name, roles.systems))
    is_plain = sheet.width == 2 and Columns(sheet).is_text(roles.systems[0])
    is_known = is_a_tools or is_plain or (options.system_columns and options.value_column)
    taken = (
        f"{quoted(systems)} was taken for the systems, each row for a replication, and {outputs[0]!r} for the output"
    )
    flags = Offer({"system_columns": systems, "value_column": outputs[0]})
    return "" if is_known else f"The reading is a guess: {taken}.", str(flags)


def _prepare(sheet: Sheet, options: Options) -> Known | None:
    body.trim(sheet, options)
    if options.layout is None and not options.skip_rows:
        body.refuse_a_report(sheet)
    tools.unframe(sheet)
    body.take_header(sheet, options)
    body.fill_merged(sheet)
    known = tools.recognise(sheet) if options.layout in (None, "long") else None
    body.pick_rows(sheet, options)
    if not options.keep_all_rows:
        summaries.drop_labelled(sheet, options)
    return known


def _as_one_system(sheet: Sheet, name: str, options: Options, known: Known | None) -> Options:
    """Give it a column of that name, which the options then take as the systems'."""
    if options.layout not in (None, "long"):
        raise InputError(f"with several files or sheets each is a system, so --layout {options.layout} does not apply")
    if not (known or options.system_columns) and (own := long.system_columns(Columns(sheet), options)):
        offers = [long.as_systems(sheet, own, "to combine the two"), long.first_level(sheet, own, "or another")]
        raise Question(f"each file or sheet is a system, but column {sheet.name(own[0])!r} names systems too", offers)
    sheet.names = [*(sheet.names or map(str, range(1, sheet.width + 1))), _SOURCE]
    sheet.codes = np.c_[sheet.codes, np.full(len(sheet), sheet.code([name])[0])]
    return replace(options, system_columns=tuple(dict.fromkeys((_SOURCE, *options.system_columns))))


def _read(sheet: Sheet, options: Options, name: str | None) -> Reading:
    known = _prepare(sheet, options)
    sheet.measures = sheet.matching(options.measures)
    if name is not None:
        options = _as_one_system(sheet, name, options, known)
    roles = verdict.assign(sheet, options, known)
    table = pivot.replications(sheet, roles, options)
    if not (known or options.layout or roles.cases) and (doubt := series.doubt(sheet, roles, table)):
        sheet.doubts.append(doubt)
    table.systems = [system.removeprefix(f"{_SOURCE}=") for system in table.systems]
    table.output += f" [{sheet.unit}]" if sheet.unit else ""
    return Reading(table, sheet.remarks, sheet.doubts, *_spelt_out(sheet, roles, options, known is not None))


def one(sheet: Sheet, options: Options, name: str | None = None) -> Reading:
    """Cells such as 11.3[h] and 1:02:03 may be labels, so they are numbers only if the table needs them to be."""
    try:
        return _read(sheet.copy(), options, name)
    except InputError:
        if (numeric := sheet.with_quantities()) is None:
            raise
    return _read(numeric, options, name)


def _in_one_order(tables: list[Pivoted]) -> None:
    """Where all have the same replications, so that rows can be paired."""
    first = tables[0].replications
    if first and all(table.replications and set(table.replications) == set(first) for table in tables):
        for table in tables:
            rows = {label: n for n, label in enumerate(table.replications or ())}
            order = [rows[label] for label in first]
            table.values = table.values[order]
            table.was_run = table.was_run[order]


def _side_by_side(tables: list[Pivoted]) -> Pivoted:
    _in_one_order(tables)
    longest = max(len(table.values) for table in tables)
    systems = [name for table in tables for name in table.systems]
    check_size(longest * len(systems))
    values = np.full((longest, len(systems)), np.nan)
    was_run = np.zeros((longest, len(systems)), bool)
    at = 0
    for table in tables:
        rows, columns = table.values.shape
        values[:rows, at : at + columns] = table.values
        was_run[:rows, at : at + columns] = table.was_run
        at += columns
    runs = [own for table in tables for own in table.runs or ()]
    return Pivoted(systems, values, sum(table.empty_cells for table in tables), was_run, runs=runs or None)


def several(sheets: dict[str, Sheet], options: Options) -> Reading:
    """Each is one system's."""
    parts = []
    for name, sheet in sheets.items():
        try:
            parts.append(one(sheet, options, name))
        except Question as question:
            raise Question(f"in {name}, {question.cause}", question.offers) from None
        except InputError as error:
            raise InputError(f"in {name}, {error}") from None
    tables = [part.table for part in parts]
    if len(outputs := list(dict.fromkeys(table.output for table in tables))) > 1:
        raise InputError(f"the files or sheets hold different outputs: {quoted(outputs)}")
    own = (remark for part in parts for remark in part.remarks if not remark.startswith(("long layout", "sheet ")))
    remarks = [f"a system in each file or sheet, with output in {outputs[0]!r}", *list(dict.fromkeys(own))[:12]]
    doubts = list(dict.fromkeys(doubt for part in parts for doubt in part.doubts))
    return Reading(_side_by_side(tables), remarks, doubts)


class Trial:
    """Finds which offers lead to replications, following any further questions."""

    def __init__(self, read: Callable[[Options], Reading], options: Options, n_cells: int) -> None:
        self._read = read
        self._options = options
        self._left = min(max(_TRIAL_CELLS // max(n_cells, 1), _FEWEST_TRIALS), _MOST_TRIALS)

    def _successes(self, offer: Offer, depth: int) -> Iterator[Offer]:
        if self._left <= 0:
            return
        self._left -= 1
        try:
            table = self._read(offer.applied(self._options)).table
            values = cases.means_by_case(table.runs)[1] if table.runs else table.values
            counts = np.sum(~np.isnan(values), axis=0)
        except Question as question:
            sequels = question.offers if depth < _DEEPEST else ()
            found = (success for later in sequels for success in self._successes(offer.then(later), depth + 1))
            yield from (success for _, success in zip(range(_MOST_SEQUELS), found, strict=False))
        except InputError:
            return
        else:
            if np.sum(counts > 0) > 1 and not np.any(counts == 1):
                yield offer

    def answered(self, question: Question) -> InputError:
        successes = (success for offer in question.offers for success in self._successes(offer, 1))
        found = {success.key(): success for success in successes}
        for offer in found.values():
            if _SOURCE in offer.changes.get("system_columns", ()):
                offer.changes["system_columns"] = tuple(c for c in offer.changes["system_columns"] if c != _SOURCE)
        return InputError(str(Question(question.cause, list(found.values()))))
