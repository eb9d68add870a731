"""The one reader of users' replications."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from rands_fast import _checks
from rands_fast._checks import Array, InputError, counted
from rands_fast.data import body, frames, pivot, roles, summaries, tools
from rands_fast.data.files import read_sheet
from rands_fast.data.options import REDUCERS, Options, conditions, names
from rands_fast.data.sheet import MOST_CELLS, Sheet, check_size, quoted


@dataclass(frozen=True, eq=False, repr=False)
class Replications:
    """`values` has a row for each replication and a column for each of the `systems`, and NaN where one is missing.

    `summary` says what was read, and what was skipped or assumed.
    """

    systems: tuple[str, ...]
    values: Array
    summary: str

    def complete_rows(self, purpose: str) -> Array:
        """The replications that every system has."""
        values = self.values[~np.isnan(self.values).any(axis=1)]
        if len(values) < 2:
            raise InputError(f"{purpose} needs at least 2 replications that all systems have; there are {len(values)}")
        return np.asarray(values)

    def __repr__(self) -> str:
        return self.summary


def _finished(systems: list[str], values: Array, remarks: list[str]) -> Replications:
    filled: Any = ~np.isnan(values).all(axis=0)
    if not filled.all():
        empty = [name for name, has in zip(systems, filled, strict=True) if not has]
        remarks.append(f"{quoted(empty)} left out, having no values")
        systems, values = [name for name, has in zip(systems, filled, strict=True) if has], values[:, filled]
    if len(systems) < 2:
        raise InputError(
            f"the table must have at least 2 systems, one to a column; found {len(systems)} "
            "(for a file, --delimiter, --layout or --no-index may help)"
        )
    _checks.systems(len(systems))
    if repeated := [name for name, count in Counter(systems).items() if count > 1]:
        raise InputError(f"two systems are both called {repeated[0]!r}; give each its own name")
    for row, column in np.argwhere(np.abs(values) > _checks.LARGEST_VALUE)[:1]:
        raise InputError(
            f"replication {row + 1} of system {systems[column]!r} is {values[row, column]}, not a finite number"
        )
    missing = np.isnan(values)
    counts = (~missing).sum(axis=0)
    each = f"{counts.max():,}" if np.ptp(counts) == 0 else f"{counts.min():,} to {counts.max():,}"
    skipped = f"{counted(int(missing.sum()), 'empty cell')} skipped"
    summary = (
        "; ".join(
            [f"Read {len(systems):,} systems with {each} replication{'s' * (each != '1')} each", skipped, *remarks]
        )
        + "."
    )
    return Replications(tuple(systems), _checks.frozen(np.ascontiguousarray(values[~missing.all(axis=1)])), summary)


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


def _interpret(sheet: Sheet, options: Options) -> Replications:
    body.trim(sheet, options)
    tools.unframe(sheet)
    body.take_header(sheet, options)
    body.fill_merged(sheet)
    known = tools.recognise(sheet) if options.layout in (None, "long") else None
    body.pick_rows(sheet, options)
    if options.layout == "rows":
        body.transpose(sheet, options)
    if not options.keep_all_rows:
        summaries.drop_labelled(sheet, options)
    return _finished(*pivot.replications(sheet, roles.assign(sheet, options, known), options), sheet.remarks)


def read_replications(
    data: Any,
    *,
    header: bool | None = None,
    index: bool | None = None,
    layout: str | None = None,
    system_column: str | Sequence[str] | None = None,
    value_column: str | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    skip_rows: int = 0,
    where: Mapping[str, Any] | Sequence[str] | str | None = None,
    reduce: str | None = None,
    keep_all_rows: bool = False,
) -> Replications:
    """Read replications from a CSV, TSV, xlsx or Parquet file, a data frame, a dict of lists, records or an array.

    The options are worked out from the table. Where it is ambiguous, the error names the one that settles it, spelt as
    on the command line (``--no-header`` is ``header=False``). See docs/tables.md.

    Parameters
    ----------
    system_column : the column that names the systems, or a list of the columns of a design's factors
    where : use only the rows with these values, as ``{"metric": "wait"}`` or ``["metric=wait"]``
    reduce : ``"last"``, ``"mean"``, ``"sum"``, ``"min"`` or ``"max"``: one value from a replication's time steps
    keep_all_rows : take even the rows that look like summaries or repeats as replications

    >>> rf.read_replications({"a": [1, 2, 3], "b": [2, 4]})
    Read 2 systems with 2 to 3 replications each; 1 empty cell skipped.
    """
    if isinstance(data, Replications):
        if where or reduce or system_column or value_column:
            raise InputError("these replications have been read already; give the options when reading the table")
        return data
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal must be '.' or ','; got {_checks.show(decimal)}")
    options = Options(
        header=None if header is None else _checks.flag("header", header),
        index=None if index is None else _checks.flag("index", index),
        layout=None if layout is None else _checks.choice("layout", layout, ("wide", "long", "rows")),
        decimal=decimal,
        system_columns=names(system_column),
        value_column=value_column,
        skip_rows=_checks.whole("skip_rows", skip_rows, 0, MOST_CELLS),
        where=conditions(where),
        reduce=None if reduce is None else _checks.choice("reduce", reduce, REDUCERS),
        keep_all_rows=_checks.flag("keep_all_rows", keep_all_rows),
    )
    if isinstance(data, str | os.PathLike):
        cells = read_sheet(Path(data), encoding, delimiter, sheet)
        try:
            return _interpret(cells, options)
        except InputError as error:
            raise InputError(f"{data}: {error}") from None
    if (frame := frames.of_frame(data)) is not None:
        return _interpret(frame, options)
    remarks: list[str] = []
    if isinstance(data, Mapping):
        if options.system_columns or options.where or options.reduce or value_column or options.layout == "long":
            return _interpret(frames.of_columns(data), options)
        return _finished(*_from_mapping(data, remarks), remarks)
    if options.where or options.reduce:
        raise InputError("where and reduce need named columns: give a file, a data frame or a dict")
    values = frames.floats("data", data, remarks)
    if values.ndim != 2:
        raise InputError(
            f"data must have a row for each replication and a column for each system; got shape {values.shape}"
        )
    check_size(values.size)
    values = values.T if options.layout == "rows" else values
    return _finished([str(c) for c in range(values.shape[1])], values, remarks)
