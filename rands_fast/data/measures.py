"""Several measures of the same replications."""

import inspect
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rands_fast.data.options import options_of
from rands_fast.data.replications import Replications, read_replications, read_with
from rands_fast.support.checks import InputError


def has_a_table_for_each(data: Any) -> bool:
    """Whether it is a dict from measures to tables, and not from systems or headings to lists."""

    def is_table(value: Any) -> bool:
        return isinstance(value, Mapping | Replications) or getattr(value, "ndim", 0) == 2

    return isinstance(data, Mapping) and bool(data) and all(map(is_table, data.values()))


def read_measures(data: Any, wanted: Sequence[str], reading: Mapping[str, Any]) -> dict[str, Replications]:
    """Each is a column of the table. All have the same systems, though not always the same replications."""
    inspect.signature(read_replications).bind(data, **reading)
    wanted, others = tuple(dict.fromkeys(wanted)), {key: reading[key] for key in reading if key != "value_column"}
    if has_a_table_for_each(data):
        for name in set(wanted) - data.keys():
            raise InputError(f"there is no measure {name!r}; there are {', '.join(map(repr, data))}")
        tables = {name: read_replications(data[name], **others) for name in wanted}
    elif isinstance(data, Replications):
        raise InputError("these replications have one measure; give the file, or a dict of a table for each measure")
    else:
        options, source = (
            replace(options_of(others), measures=wanted),
            map(others.get, ("sheet", "encoding", "delimiter")),
        )
        sheet, encoding, delimiter = source
        tables = {
            name: read_with(data, replace(options, value_column=name), sheet, encoding, delimiter) for name in wanted
        }
    for name, table in tables.items():
        for system in sorted(set(table.systems) ^ set(tables[wanted[0]].systems))[:1]:
            raise InputError(
                f"only one of {wanted[0]!r} and {name!r} has values for system {system!r}; fill them in, leave it out "
                "with --where, or name the systems with --system-column"
            )
    return {name: _in_the_order_of(tables[wanted[0]], table) for name, table in tables.items()}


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
