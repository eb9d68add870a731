"""The one reader of users' replications."""

import functools
import itertools
import os
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from rands_fast.data import pivot, steps
from rands_fast.data.cases import Runs, means_by_case, shared
from rands_fast.data.checks.values import only_counting, uneven_failures
from rands_fast.data.options import Options, for_the_shell, names, options_of
from rands_fast.data.pivot import Pivoted
from rands_fast.data.sheet import Sheet, check_size, quoted, what_is_wrong
from rands_fast.data.sources import frames
from rands_fast.data.sources.files import read_sheet
from rands_fast.support import checks
from rands_fast.support.checks import Array, InputError, counted


@dataclass(frozen=True, eq=False, repr=False)
class Replications:
    """`values` has a row for each replication and a column for each of the `systems`, and NaN where one is missing.

    `summary` says what was read, and what was skipped or assumed. `doubts` are the reasons, if any, why no guarantee
    can rest on it. With a case column, a row is one of the `cases`, and holds the systems' means within it.

    `guess` is empty if the columns' roles are known, and otherwise says what was taken for systems, replications and
    output. `flags` spell the reading out, and so confirm a guess.
    """

    systems: tuple[str, ...]
    values: Array
    summary: str
    doubts: tuple[str, ...] = ()
    empty_cells: int = 0
    cases: tuple[str, ...] = ()
    _runs: Mapping[str, Runs] = field(default_factory=dict)  # by system
    _misaligned: str | None = None
    guess: str = ""
    flags: str = ""

    def complete_rows(self, purpose: str) -> Array:
        """The replications that every system has."""
        if self._misaligned:
            raise InputError(
                f"{purpose} would match rows with different {self._misaligned!r}; "
                f"pair them by name with --case-column {for_the_shell(self._misaligned)}. "
                "If it is only another output, see --ignore-column"
            )
        values = self.values[~np.isnan(self.values).any(axis=1)]
        if len(values) < 2:
            raise InputError(f"{purpose} needs at least 2 replications that all systems have; there are {len(values)}")
        return np.asarray(values)

    def __repr__(self) -> str:
        return "\n".join([*notes_on_a_guess(self.guess, self.flags), self.summary])


def notes_on_a_guess(guess: str, flags: str) -> list[str]:
    return [guess, f"If that is right, confirm it with: {flags}"] if guess else []


Reader = Callable[[Options], Replications]


def _finished(table: Pivoted) -> Replications:
    systems = table.systems
    remarks = table.remarks
    cases, values = means_by_case(table.runs) if table.runs else ([], table.values)
    filled: Any = ~np.isnan(values).all(axis=0)
    if not filled.all():
        empty = [name for name, has in zip(systems, filled, strict=True) if not has]
        remarks.append(f"{quoted(empty)} left out, having no values")
        systems = [name for name, has in zip(systems, filled, strict=True) if has]
        values = values[:, filled]
    if len(systems) < 2:
        raise InputError(
            f"the table must have at least 2 systems, one to a column; found {len(systems)}. "
            "If a file or a sheet holds one system, give several; or see --delimiter, --layout and --no-index"
        )
    checks.systems(len(systems))
    if repeated := [name for name, count in Counter(systems).items() if count > 1]:
        raise InputError(f"two systems are both called {repeated[0]!r}; give each its own name")
    if len(too_large := np.argwhere(np.abs(values) > checks.LARGEST_VALUE)):
        row, column = too_large[0]
        value = values[row, column]
        raise InputError(f"replication {row + 1} of system {systems[column]!r} is {value}, {what_is_wrong(value)}")
    runs = {name: own for name, own, has in zip(table.systems, table.runs or (), filled, strict=False) if has}
    if runs:
        is_shared, words = shared(systems, values)
        cases = list(itertools.compress(cases, is_shared))
        values = values[is_shared]
        remarks.insert(0, words)
        tried = np.array([(len(own.values), np.isnan(own.values).sum()) for own in runs.values()]).T
    else:
        was_run = table.was_run[:, filled]
        tried = np.array([was_run.sum(axis=0), (was_run & np.isnan(values)).sum(axis=0)])
    missing = np.isnan(values)
    counts = (~missing).sum(axis=0)
    each = f"{counts.max():,}" if np.ptp(counts) == 0 else f"{counts.min():,} to {counts.max():,}"
    read = f"Read {len(systems):,} systems with {each} replication{'' if each == '1' else 's'} each"
    summary = "; ".join([read, f"{counted(table.empty_cells, 'empty cell')} skipped", *remarks])
    counting = None if table.is_exempt else only_counting(systems, values)
    doubts = (*table.doubts, *filter(None, [counting, uneven_failures(systems, *tried)]))
    summary = " ".join([f"{summary}.", *(f"In doubt: {doubt}." for doubt in doubts)])
    values = checks.frozen(np.ascontiguousarray(values[~missing.all(axis=1)]))
    found = Replications(tuple(systems), values, summary, doubts, table.empty_cells, tuple(cases), runs)
    return replace(found, _misaligned=table.misaligned, guess=table.guess, flags=table.flags)


def runs_of(table: Replications) -> list[Runs]:
    """Each system's rows, before they were averaged within cases."""
    return [table._runs[system] for system in table.systems]  # noqa: SLF001


def _from_mapping(data: Mapping[Any, Any], remarks: list[str]) -> tuple[list[str], Array]:
    columns = [frames.floats(f"the replications of {key!r}", column, remarks) for key, column in data.items()]
    if any(column.ndim != 1 for column in columns):
        raise InputError("each value of the dict must be a list of one system's replications")
    longest = max(map(len, columns), default=0)
    check_size(longest * len(columns))
    values = np.full((longest, len(columns)), np.nan)
    for c, column in enumerate(columns):
        values[: len(column), c] = column
    return [str(key) for key in data], values


def _from_files(paths: list[Path], pages: tuple[str, ...], encoding: str | None, delimiter: str | None) -> Reader:
    stems = [path.name.removesuffix(".gz").rpartition(".")[0] or path.name for path in paths]
    files = stems if len(set(stems)) == len(stems) else list(map(str, paths))
    sheets: dict[str, Sheet] = {}
    for (file, path), page in itertools.product(zip(files, paths, strict=True), pages or [None]):
        name = ", ".join(part for part, n in ((file, len(paths)), (page, len(pages))) if n > 1 and part)
        if name in sheets:
            raise InputError(f"{name} is given twice")
        sheets[name] = read_sheet(path, encoding, delimiter, page)
        check_size(sum(sheet.codes.size for sheet in sheets.values()))

    def read(options: Options) -> Replications:
        try:
            return _finished(steps.read(sheets, options))
        except InputError as error:
            raise InputError(f"{paths[0]}: {error}" if len(paths) == 1 else str(error)) from None

    return read


def _without(columns: Mapping[Any, Any], options: Options) -> dict[Any, Any]:
    ignored = {checks.choice("column to ignore", name, map(str, columns)) for name in options.ignore_columns}
    return {key: column for key, column in columns.items() if str(key) not in ignored}


def _from_memory(data: Any, as_sheet: Callable[[], Sheet], options: Options) -> Replications:
    remarks: list[str] = []
    needs_names = options.where or options.reduce or options.replication_column or options.case_columns
    if isinstance(data, Mapping):
        if needs_names or options.system_columns or options.value_column or options.layout == "long":
            return _finished(steps.read({"": as_sheet()}, options))
        return _finished(replace(pivot.of_columns(*_from_mapping(_without(data, options), remarks)), remarks=remarks))
    if needs_names:
        raise InputError("those options need named columns: give a file, a data frame or a dict")
    values = frames.floats("data", data, remarks)
    if values.ndim != 2:
        raise InputError(
            f"data must have a row for each replication and a column for each system; got shape {values.shape}"
        )
    check_size(values.size)
    values = values.T if options.layout == "rows" else values
    kept = _without({c: c for c in range(values.shape[1])}, options)
    return _finished(replace(pivot.of_columns(list(map(str, kept)), values[:, list(kept)]), remarks=remarks))


def read_replications(
    data: Any,
    *,
    header: bool | None = None,
    index: bool | None = None,
    layout: str | None = None,
    system_column: str | Sequence[str] | None = None,
    value_column: str | None = None,
    replication_column: str | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | Sequence[str] | None = None,
    skip_rows: int = 0,
    where: Mapping[str, Any] | Sequence[str] | str | None = None,
    reduce: str | None = None,
    keep_all_rows: bool = False,
    case_column: str | Sequence[str] | None = None,
    ignore_column: str | Sequence[str] | None = None,
    join: bool | None = None,
) -> Replications:
    """Read replications from a CSV, TSV, xlsx or Parquet file, a data frame, a dict of lists, records or an array.

    Say what the columns are, with the options. What they leave open is guessed, and no proof rests on a guess.
    Messages spell them as on the command line (``--no-header`` is ``header=False``). See docs/your-systems/tables.md.

    Parameters
    ----------
    data : also a list of files
    sheet : the sheet of a workbook, or a list of sheets
    join : whether several files or sheets are batches of one table, or else each one system's
    value_column : the column of output; with a system in each row, a pattern such as ``"y(*)"``
    replication_column : the column that numbers the replications, where each has several rows
    system_column : the column that names the systems, or a list of the columns of a design's factors
    case_column : the column, or columns, of test problems, data sets or scenarios on which all systems were run
    ignore_column : a column, or columns, to leave out of the reading and of the checks on the numbers
    where : use only the rows with these values, as ``{"metric": "wait"}`` or ``["metric=wait"]``
    reduce : ``"last"``, ``"mean"``, ``"sum"``, ``"min"`` or ``"max"``: one value from a replication's rows
    keep_all_rows : take even the rows that look like summaries or repeats as replications

    >>> rf.read_replications({"a": [1, 2, 3], "b": [2, 4]})
    Read 2 systems with 2 to 3 replications each; 1 empty cell skipped.
    """
    if isinstance(data, Replications):
        if where or reduce or system_column or value_column or case_column or ignore_column:
            raise InputError("these replications have been read already; give the options when reading the table")
        return data
    options = options_of(locals())
    return reader_of(data, sheet, encoding, delimiter)(options)


def reader_of(data: Any, sheet: Any, encoding: str | None, delimiter: str | None) -> Reader:
    """The cells are read once, however many measures are then taken from them."""
    files = data if isinstance(data, list | tuple) else [data]
    if files and all(isinstance(file, str | os.PathLike) for file in files):
        return _from_files(list(map(Path, files)), names(sheet), encoding, delimiter)
    if (frame := frames.of_frame(data)) is not None:
        return lambda options: _finished(steps.read({"": frame}, options))
    return functools.partial(_from_memory, data, functools.cache(lambda: frames.of_columns(data)))
