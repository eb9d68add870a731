"""Several measures of the same replications."""

import inspect
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rands_fast.data.options import options_of
from rands_fast.data.replications import Replications, read_replications, reader_of
from rands_fast.support import checks
from rands_fast.support.checks import InputError, counted


def has_a_table_for_each(data: Any) -> bool:
    """Whether it is a dict from measures to tables, and not from systems or headings to lists."""

    def is_table(value: Any) -> bool:
        return isinstance(value, Mapping | Replications) or getattr(value, "ndim", 0) == 2

    return isinstance(data, Mapping) and bool(data) and all(map(is_table, data.values()))


def _table_called(name: str, tables: Mapping[Any, Any]) -> Any:
    found = name if name in tables else checks.matching(name, tables)
    if found is None:
        raise InputError(f"there is no measure {name!r}; there are {', '.join(map(repr, tables))}")
    return tables[found]


def _with_every_gap(first: Replications, tables: dict[str, Replications]) -> Replications:
    """Its summary stands for all."""
    gaps = {name: table.empty_cells for name, table in tables.items() if table.empty_cells}
    if sum(gaps.values()) == first.empty_cells:
        return first
    places = checks.first_few([f"{n:,} in {name!r}" for name, n in gaps.items()], 4)
    own, of_all = (f"{counted(n, 'empty cell')} skipped" for n in (first.empty_cells, sum(gaps.values())))
    return replace(first, summary=first.summary.replace(own, f"{of_all} ({places})", 1))


def read_measures(data: Any, wanted: Sequence[str], reading: Mapping[str, Any]) -> dict[str, Replications]:
    """Each is a column of the table. All have the same systems, though not always the same replications."""
    inspect.signature(read_replications).bind(data, **reading)
    wanted = tuple(dict.fromkeys(wanted))
    others = {key: reading[key] for key in reading if key != "value_column"}
    if has_a_table_for_each(data):
        tables = {name: read_replications(_table_called(name, data), **others) for name in wanted}
    elif isinstance(data, Replications):
        raise InputError("these replications have one measure; give the file, or a dict of a table for each measure")
    else:
        options = replace(options_of(others), measures=wanted)
        read = reader_of(data, others.get("sheet"), others.get("encoding"), others.get("delimiter"))
        tables = {name: read(replace(options, value_column=name)) for name in wanted}
    first = tables[wanted[0]] = _with_every_gap(tables[wanted[0]], tables)
    for name, table in tables.items():
        if lonely := set(table.systems) ^ set(first.systems):
            raise InputError(
                f"only one of {wanted[0]!r} and {name!r} has values for system {min(lonely)!r}; fill them in, leave "
                "it out with --where, or name the systems with --system-column"
            )
    return {name: _in_the_order_of(first, table) for name, table in tables.items()}


def _in_the_order_of(first: Replications, table: Replications) -> Replications:
    places = {system: n for n, system in enumerate(table.systems)}
    return replace(table, systems=first.systems, values=table.values[:, [places[system] for system in first.systems]])


def _require_whole_rows(tables: Mapping[str, Replications]) -> None:
    (first, one), *others = tables.items()
    for name, table in others:
        same_shape = table.values.shape == one.values.shape
        if not (same_shape and np.array_equal(np.isnan(table.values), np.isnan(one.values))):
            raise InputError(f"some replications have only one of {first!r} and {name!r}; complete or remove them")


def read_table_or_measures(data: Any, reading: Mapping[str, Any]) -> dict[str, Replications]:
    """By measure, with all of them in each replication. A plain table is under the name ""."""
    columns = reading.get("value_column")
    if not (isinstance(columns, list | tuple) or has_a_table_for_each(data)):
        return {"": read_replications(data, **reading)}
    wanted = [columns] if isinstance(columns, str) else list(data if columns is None else columns)
    if not wanted:
        raise InputError("value_column is an empty list")
    tables = read_measures(data, wanted, reading)
    _require_whole_rows(tables)
    return tables
