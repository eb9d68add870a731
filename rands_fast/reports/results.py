"""A study's results: one row a cell."""

import csv
import io
import os
from pathlib import Path
from typing import Any

from rands_fast._version import __version__
from rands_fast.data.sources.files import decode, read_bytes
from rands_fast.engine.comparison import flatten
from rands_fast.engine.estimates import Estimate
from rands_fast.engine.outcomes import LABELS
from rands_fast.engine.result import Result, estimates_of
from rands_fast.support.checks import InputError
from rands_fast.support.extras import require
from rands_fast.support.printing import from_csv_cell, to_csv

FORMAT = 1
FILE = "results.csv"
Row = dict[str, Any]

_TEXT = (
    "procedure",
    "model",
    "procedure_label",
    "model_label",
    "guarantee",
    "broken_assumptions",
    "notes",
    "status",
    "version",
)
_ESTIMATES = tuple(name + part for name in LABELS for part in ("", "_se", "_low", "_high"))
_LAST = (
    "macroreps",
    "seed",
    *_ESTIMATES,
    "truncated",
    "guarantee",
    "broken_assumptions",
    "notes",
    "status",
    "version",
    "format",
)


def row_of(columns: Row, seed: int, outcome: Result | str) -> Row:
    row = {f"parameter_{key}" if key in _LAST else key: value for key, value in columns.items()}
    row |= {"seed": seed, "version": __version__, "format": FORMAT}
    if isinstance(outcome, str):
        return row | {"status": f"failed: {' '.join(outcome.split())}"}
    # Twelve digits are far beyond sampling error, and short of the last bits, in which SciPy's builds may differ.
    row |= {name: float(f"{value:.12g}") for name, value in flatten(estimates_of(outcome)).items()}
    row |= {name: getattr(outcome, name) for name in ("macroreps", "truncated", "guarantee")}
    return row | {
        "broken_assumptions": "; ".join(outcome.broken_assumptions),
        "notes": " ".join(outcome.notes),
        "status": "ok",
    }


def estimate(row: Row, name: str) -> Estimate:
    return Estimate(*(float(row[name + part]) for part in ("", "_se", "_low", "_high")))


def header(rows: list[Row]) -> list[str]:
    names = dict.fromkeys(name for row in rows for name in row)
    return [name for name in names if name not in _LAST] + [name for name in _LAST if name in names]


def as_csv(rows: list[Row]) -> str:
    names = header(rows)
    return to_csv(names, ([row.get(name) for name in names] for row in rows))


def _typed(name: str, cell: str) -> Any:
    if name not in _TEXT:
        if cell.lower() in ("true", "false"):
            return cell.lower() == "true"
        for kind in (int, float):
            try:
                return kind(cell)
            except ValueError:
                continue
    return from_csv_cell(cell)


def _is_intact(row: Row) -> bool:
    """Not after a spreadsheet has restyled its numbers or added a total."""
    needed = ("k", "alpha", "seed", *(_ESTIMATES[:16] if row["status"] == "ok" else ()))
    return "procedure_label" in row and all(isinstance(row[name], int | float) for name in needed)


def read_rows(source: str | os.PathLike[str]) -> list[Row]:
    path = Path(source, FILE) if Path(source).is_dir() else Path(source)
    text, guessed = decode(read_bytes(path), path)
    try:
        records = [record for record in csv.DictReader(io.StringIO(text)) if any(record.values())]
        rows = [{name: _typed(name, cell) for name, cell in record.items() if cell} for record in records]
        newest = max(int(row["format"]) for row in rows)
        if newest <= FORMAT and (guessed or not all(map(_is_intact, rows))):
            raise ValueError
    except (KeyError, ValueError, TypeError, AttributeError, csv.Error):
        raise InputError(
            f"{path} is not a results file as a study writes it; running the study again restores it"
        ) from None
    if newest > FORMAT:
        raise InputError(f"{path} has format {newest}, and this release reads up to {FORMAT}: upgrade")
    return rows


def as_frame(rows: list[Row]) -> Any:
    return require("pandas", "tables").DataFrame(rows, columns=header(rows))


def load_results(path: str | os.PathLike[str]) -> Any:
    """A study's results.csv, or the folder that holds it, as a pandas data frame."""
    return as_frame(read_rows(path))
