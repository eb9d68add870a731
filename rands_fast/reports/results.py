"""A study's results: one row a cell."""

import csv
import io
import json
import math
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from rands_fast import catalogue, configs
from rands_fast._version import __version__
from rands_fast.data.sources.files import decode, read_bytes
from rands_fast.engine.claim import Claim
from rands_fast.engine.comparison import flatten
from rands_fast.engine.estimates import Estimate, bounded, complement, pics_of
from rands_fast.engine.estimators import COUNTING
from rands_fast.engine.outcomes import LABELS, OUTCOMES
from rands_fast.engine.result import Result, all_estimates_of
from rands_fast.models.base import brief
from rands_fast.procedures.facts import BEST
from rands_fast.reports.titles import COMPLEMENTS
from rands_fast.support import checks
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
    "promise",
    "model_settings",
)
_PARTS = ("", "_se", "_low", "_high")
_ESTIMATES = tuple(name + part for name in LABELS for part in _PARTS)
_IF_SHARP = ("estimator", "gain")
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
    "promise",
    "model_settings",
)


def _setting(key: str, value: Any, delta: float | None) -> Any:
    """A list goes by its one value, or by the name of its configuration, if it has either."""
    if not isinstance(value, list | dict):
        return value
    if key == "means" and delta:
        for name in ("sc", "mdm"):
            if value == configs.means(name, len(value), delta).tolist():
                return name
    if isinstance(value, list) and value and isinstance(value[0], float) and value.count(value[0]) == len(value):
        return float(brief(value[0]))
    return brief(value)


def _model_settings(result: Result, columns: Row) -> Iterator[tuple[str, Any]]:
    """Those that the study does not spell out: defaults, or all those of a model that was given as an object."""
    parameters = result.model.to_dict()
    if parameters["name"] == "batch-means":
        parameters = parameters["model"] | {"batch": parameters["size"]}
    for key, value in parameters.items():
        if key not in ("name", "digest", *columns) and value is not None and value is not False:
            yield key, _setting(key, value, columns.get("model_delta", columns.get("delta")))


def row_of(columns: Row, seed: int, outcome: Result | str) -> Row:
    of_sharp = _IF_SHARP if isinstance(outcome, Result) and outcome.sharp else ()
    row = {f"parameter_{key}" if key in (*_LAST, *of_sharp) else key: value for key, value in columns.items()}
    row |= {"seed": seed, "version": __version__, "format": FORMAT}
    if isinstance(outcome, str):
        return row | {"status": f"failed: {' '.join(outcome.split())}"}
    # Twelve digits are far beyond sampling error, and short of the last bits, in which SciPy's builds may differ.
    row |= {name: float(f"{value:.12g}") for name, value in flatten(all_estimates_of(outcome)).items()}
    row |= {name: getattr(outcome, name) for name in ("macroreps", "truncated", "guarantee")}
    if of_sharp:
        row |= {"estimator": outcome.estimator, "gain": float(f"{outcome.gain:.6g}")}
    return row | {
        "broken_assumptions": "; ".join(outcome.broken_assumptions),
        "notes": " ".join(outcome.notes),
        "status": "ok",
        "promise": outcome.procedure.facts.promise.measure or "none",
        "model_settings": json.dumps(dict(_model_settings(outcome, columns)), default=str, ensure_ascii=False),
    }


def has_estimate(row: Row, name: str) -> bool:
    return f"{COMPLEMENTS.get(name, name)}_low" in row


def estimate(row: Row, name: str) -> Estimate:
    """A sharp PCS comes from its error, whose digits it would have lost."""
    if name in COMPLEMENTS:
        return pics_of(estimate(row, COMPLEMENTS[name]))
    if name == "pcs" and is_sharp(row):
        return complement(estimate(row, "pics"))
    return bounded(Estimate(*(float(row.get(name + part, math.nan)) for part in _PARTS)), is_lower_bound(row, name))


def is_lower_bound(row: Row, name: str) -> bool:
    return name in OUTCOMES and OUTCOMES[name].grows and bool(row.get("truncated"))


def is_sharp(row: Row) -> bool:
    return "pics" in row and row.get("estimator", COUNTING) != COUNTING


def repeats_pcs(row: Row, name: str) -> bool:
    """Whether that share was counted on the very runs that were correct."""
    return bool(row[name] == row.get("counted_pcs", row["pcs"]))


def claim_of(row: Row) -> Claim:
    """From the row alone. Before there was a column for it, only a built-in procedure's promise is known."""
    known = catalogue.PROCEDURES.get(row["procedure"])
    measure = row.get("promise", known.facts.promise.measure if known else None)
    broken = tuple(filter(None, row.get("broken_assumptions", "").split("; ")))
    needs_lead = measure == "pcs" and known is not None and known.facts.promise is BEST
    chose_a_close_rival = "pgs" in row and not repeats_pcs(row, "pgs")  # which shows that the lead is less than δ
    return Claim(None if measure == "none" else measure, 1 - row["alpha"], broken, needs_lead and chose_a_close_rival)


def estimated_in(rows: list[Row]) -> list[str]:
    names = header(rows)
    return [name for name in names if all(name + part in names for part in ("_low", "_high"))]


def parameters_of(rows: list[Row]) -> list[str]:
    """The columns that hold parameters of procedures and models."""
    estimates = {name + part for name in estimated_in(rows) for part in _PARTS}
    taken = {*_TEXT, *_LAST, *estimates, *(_IF_SHARP if "pics" in estimates else ())}
    return [name for name in header(rows) if name not in taken]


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


def rows_of(source: Any) -> list[Row]:
    """Of a `StudyResult`, a data frame from `load_results`, or the path of either's file or folder."""
    if isinstance(source, str | os.PathLike):
        return read_rows(source)
    if hasattr(source, "columns"):  # where a row has no value, a frame has NaN
        rows = [{name: v for name, v in row.items() if v is not None and v == v} for row in source.to_dict("records")]
    else:
        given = getattr(source, "rows", source)
        rows = list(given) if isinstance(given, Iterable) else [given]
    if not all(isinstance(row, Mapping) and "procedure_label" in row for row in rows):
        raise InputError(f"results must be a study's result, its data frame or its folder; got {checks.show(source)}")
    if not rows:
        raise InputError("the results have no cells")
    return rows


def as_frame(rows: list[Row]) -> Any:
    return require("pandas", "tables").DataFrame(rows, columns=header(rows))


def load_results(path: str | os.PathLike[str]) -> Any:
    """A study's results.csv, or the folder that holds it, as a pandas data frame."""
    return as_frame(read_rows(path))
