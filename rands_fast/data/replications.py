"""The one reader of users' replications."""

import os
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from rands_fast import _checks
from rands_fast._checks import Array, InputError
from rands_fast.data.files import MOST_CELLS, read_grid
from rands_fast.data.layout import Options, interpret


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
    skipped = f"{missing.sum():,} empty cell{'s' * int(missing.sum() != 1)} skipped"
    summary = "; ".join([f"Read {len(systems):,} systems with {each} replications each", skipped, *remarks]) + "."
    return Replications(tuple(systems), _checks.frozen(np.ascontiguousarray(values[~missing.all(axis=1)])), summary)


def _from_mapping(data: Mapping[Any, Any]) -> tuple[list[str], Array]:
    columns = [_checks.floats(f"the replications of {key!r}", column) for key, column in data.items()]
    if any(column.ndim != 1 for column in columns):
        raise InputError("each value of the dict must be a list of one system's replications")
    longest = max(map(len, columns), default=0)
    _checks.whole("the number of cells", longest * len(columns), 0, MOST_CELLS)
    values = np.full((longest, len(columns)), np.nan)
    for c, column in enumerate(columns):
        values[: len(column), c] = column
    return [str(key) for key in data], values


def _frame_grid(frame: Any) -> list[list[Any]]:
    _checks.whole("the number of cells", frame.size, 0, MOST_CELLS)
    rows = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    body = [
        [cell if cell is None or isinstance(cell, int | float | np.number) else str(cell) for cell in row]
        for row in rows
    ]
    return [[str(name) for name in frame.columns], *body]


def read_replications(
    data: Any,
    *,
    header: bool | None = None,
    index: bool | None = None,
    layout: str | None = None,
    system_column: str | None = None,
    value_column: str | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    skip_rows: int = 0,
) -> Replications:
    """Read replications from a CSV, TSV or xlsx file, a data frame, a dict of lists, or an array with a column
    a system.

    The options are worked out from the table. Where it is ambiguous, the error names the one that settles it, spelt as
    on the command line (``--no-header`` is ``header=False``). See docs/data.md.

    >>> rf.read_replications({"a": [1, 2, 3], "b": [2, 4]})
    Read 2 systems with 2 to 3 replications each; 1 empty cell skipped.
    """
    if isinstance(data, Replications):
        return data
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal must be '.' or ','; got {_checks.show(decimal)}")
    options = Options(
        header=None if header is None else _checks.flag("header", header),
        index=None if index is None else _checks.flag("index", index),
        layout=None if layout is None else _checks.choice("layout", layout, ("wide", "long", "rows")),
        decimal=decimal,
        system_column=system_column,
        value_column=value_column,
        skip_rows=_checks.whole("skip_rows", skip_rows, 0, MOST_CELLS),
    )
    remarks: list[str] = []
    if isinstance(data, str | os.PathLike):
        grid, remarks = read_grid(Path(data), encoding, delimiter, sheet)
        try:
            return _finished(*interpret(grid, options, remarks), remarks)
        except InputError as error:
            raise InputError(f"{data}: {error}") from None
    if hasattr(data, "columns") and hasattr(data, "notna"):
        return _finished(*interpret(_frame_grid(data), replace(options, header=True), remarks), remarks)
    if isinstance(data, Mapping):
        return _finished(*_from_mapping(data), remarks)
    values = _checks.floats("data", np.ma.filled(data.astype(float), np.nan) if np.ma.isMaskedArray(data) else data)
    if values.ndim != 2:
        raise InputError(
            f"data must have a row for each replication and a column for each system; got shape {values.shape}"
        )
    _checks.whole("the number of cells", values.size, 0, MOST_CELLS)
    values = values.T if options.layout == "rows" else values
    return _finished([str(c) for c in range(values.shape[1])], values, remarks)
