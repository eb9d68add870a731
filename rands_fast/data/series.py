"""Whether a system's values follow each other as the steps of one run do, which replications do not."""

import numpy as np

from rands_fast.data.pivot import Pivoted
from rands_fast.data.roles import Roles
from rands_fast.data.sheet import Sheet
from rands_fast.support.checks import Array

_STRONG, _STANDARD_ERRORS = 0.5, 3.5
"""The correlation between neighbours must exceed both the first, and so many of its standard errors."""
_MOST_ROWS, _MOST_SYSTEMS = 1000, 200  # that are looked at


def _drifts(x: Array) -> bool:
    """By von Neumann's ratio of squared successive differences to squared deviations."""
    correlation = 1 - np.sum(np.diff(x) ** 2) / (2 * np.sum((x - x.mean()) ** 2))
    return bool(correlation > max(_STRONG, _STANDARD_ERRORS / np.sqrt(len(x))))


def _is_sorted(x: Array) -> bool:
    return bool(np.all(np.diff(x) >= 0) or np.all(np.diff(x) <= 0))


def _numbers_of_the_rows(sheet: Sheet, roles: Roles, table: Pivoted) -> Array | None:
    """Those that the file gives to the table's replications, if it does."""
    labels = roles.labels[:1] if roles.replication is None else [roles.replication]
    numbers = sheet.plain[sheet.codes[:, labels]].ravel()
    if not labels or np.isnan(numbers).any():
        return None
    if table.numbers is not None:
        return table.numbers
    return np.arange(len(table.values), dtype=float) if roles.systems else numbers  # a long table's are in order


def doubt(sheet: Sheet, roles: Roles, table: Pivoted) -> str | None:
    numbers, values = _numbers_of_the_rows(sheet, roles, table), table.values[:, :_MOST_SYSTEMS]
    if numbers is not None:
        values = values[np.argsort(numbers, kind="stable")]
    systems = [x[~np.isnan(x)] for x in values[:_MOST_ROWS].T]
    varying = [x for x in systems if len(x) and x.std() > 0]
    if 2 * sum(map(_drifts, varying)) <= len(varying):
        return None
    if numbers is None and any(map(_is_sorted, varying)):
        return None  # someone may have sorted the table by its output
    layout = "long" if roles.systems else "rows" if sheet.turned else "wide"
    return (
        "it was assumed that the values are separate replications, though each is close to the one before, as the "
        f"steps of one run are. If they are replications, confirm it with --layout {layout}"
    )
