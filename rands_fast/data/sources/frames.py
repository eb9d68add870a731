"""Data frames, Parquet files and lists in memory, as cells or as numbers. Time spans become seconds."""

import datetime
import io
import numbers
from collections.abc import Mapping, Sequence
from decimal import Decimal
from enum import Enum
from pathlib import Path
from typing import Any

import numpy as np

from rands_fast.data import cells
from rands_fast.data.sheet import Sheet, check_size, of_rows
from rands_fast.support import checks
from rands_fast.support.checks import Array, InputError
from rands_fast.support.extras import require

_STORED_INDEX = "__index_level_0__"
_SECONDS = "time spans taken in seconds"


class _Truth(Enum):
    """1 or 0 as output, and a word as a label. A dict would take a plain True for the number 1."""

    FALSE, TRUE = False, True

    def __float__(self) -> float:
        return float(self.value)

    def __str__(self) -> str:
        return str(self.value)


def plain_cell(cell: Any, remarks: list[str]) -> Any:
    if type(cell) in (str, int):
        return cell
    if cell is None or type(cell).__name__ in ("NAType", "NaTType", "MaskedConstant"):
        return None
    if isinstance(cell, datetime.timedelta | np.timedelta64):
        if _SECONDS not in remarks:
            remarks.append(_SECONDS)
        cell = cell / np.timedelta64(1, "s") if isinstance(cell, np.timedelta64) else cell.total_seconds()
    if isinstance(cell, bool | np.bool_):
        return _Truth(bool(cell))
    if isinstance(cell, numbers.Real | Decimal):
        return int(cell) if isinstance(cell, numbers.Integral) else float(cell) if cell == cell else None
    return str(cell)


def floats(name: str, values: Any, remarks: list[str]) -> Array:
    if np.ma.isMaskedArray(values):
        return np.where(np.ma.getmaskarray(values), np.nan, floats(name, values.data, remarks))
    try:
        array = np.asarray(values)
    except (TypeError, ValueError):
        return checks.floats(name, values)
    if array.dtype.kind in "mMO" and array.ndim:
        read = [plain_cell(cell, remarks) for cell in array.flat]
        return checks.floats(name, [np.nan if cell is None else cell for cell in read]).reshape(array.shape)
    return checks.floats(name, values)


def _sheet(names: list[Any], columns: list[Sequence[Any]], labels: int = 0) -> Sheet:
    if len({len(column) for column in columns}) > 1:
        raise InputError("the columns of a table must all have the same length")
    remarks: list[str] = []
    read = [[plain_cell(cell, remarks) for cell in column] for column in columns]
    sheet = of_rows(zip(*read, strict=True), remarks)
    sheet.names, sheet.labels = [None if name is None else cells.tidy(str(name)) for name in names], labels
    return sheet


def of_columns(data: Mapping[Any, Any]) -> Sheet:
    try:
        return _sheet(list(data), [list(column) for column in data.values()])
    except TypeError:
        raise InputError("each value of the dict must be a list of one column's cells") from None


def _of_pandas(frame: Any) -> Sheet:
    """Its index comes first, unless that merely numbers the rows."""
    levels = [frame.index.get_level_values(n) for n in range(frame.index.nlevels)]
    levels = [level for level in levels if level.name not in frame.columns.to_flat_index().tolist()]
    if frame.index.nlevels == 1 and frame.index.name is None and frame.index.dtype.kind in "iuf":
        levels = []
    columns = [part.tolist() for part in (*levels, *(column for _, column in frame.items()))]
    return _sheet([*(level.name for level in levels), *frame.columns], columns, len(levels))


def _of_records(data: Any) -> Sheet | None:
    if isinstance(data, np.ndarray) and data.dtype.names and data.ndim == 1:
        check_size(len(data) * len(data.dtype.names))
        return _sheet(list(data.dtype.names), [list(data[name]) for name in data.dtype.names])
    if isinstance(data, list | tuple) and data and all(isinstance(row, Mapping) for row in data):
        names = list(dict.fromkeys(name for row in data for name in row))
        check_size(len(data) * len(names))
        return _sheet(names, [[row.get(name) for row in data] for name in names])
    return None


def _of_another_library(data: Any) -> Sheet | None:
    import narwhals

    frame = narwhals.from_native(data, pass_through=True)
    frame = frame.collect() if isinstance(frame, narwhals.LazyFrame) else frame
    if not isinstance(frame, narwhals.DataFrame):
        return None
    check_size(frame.shape[0] * frame.shape[1])
    if _STORED_INDEX in frame.columns and frame.schema[_STORED_INDEX].is_numeric():
        frame = frame.drop(_STORED_INDEX)
    return _sheet(list(frame.columns), [column.to_list() for column in frame.iter_columns()])


def of_frame(data: Any) -> Sheet | None:
    """None if it is no data frame, nor a list or an array of records."""
    if isinstance(data, np.ndarray | list | tuple | dict):
        return _of_records(data)
    if type(data).__module__.startswith("pyarrow") and getattr(getattr(data, "schema", None), "pandas_metadata", None):
        data = data.to_pandas()  # which makes its index an index again
    if not (hasattr(data, "notna") and hasattr(data, "iloc")):
        return _of_another_library(data)
    check_size(data.size)
    return _of_pandas(data if data.ndim == 2 else data.to_frame("value" if data.name is None else data.name))


def _shortest(column: Any) -> Any:
    """Single precision as the decimals that it stands for: 0.1, and not 0.10000000149."""
    values = np.asarray(column)
    if values.dtype.kind == "f" and values.itemsize < 8:
        return type(column)(values.astype(str).astype(float), index=column.index)
    return column


def of_parquet(raw: bytes, path: Path, as_typed: bool) -> Sheet:
    parquet = require("pyarrow.parquet", "tables")
    require("pandas", "tables")
    try:
        file = parquet.ParquetFile(io.BytesIO(raw))
        check_size(file.metadata.num_rows * file.metadata.num_columns)
        frame = file.read().to_pandas()
        return _of_pandas(frame.apply(_shortest) if as_typed else frame)
    except InputError:
        raise
    except (OSError, ValueError, NotImplementedError) as error:
        raise InputError(f"cannot read {path} as a Parquet file: {error}") from None
