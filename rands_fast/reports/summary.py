"""A study's results for reading: first the cells that break a promise, then all of them."""

import string
import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from rands_fast.engine.claim import Claim
from rands_fast.engine.estimates import with_margin
from rands_fast.engine.outcomes import LABELS, LIKE_PCS, OUTCOMES
from rands_fast.reports.cells import Axes, Labels
from rands_fast.reports.paper_table import StudyTable
from rands_fast.reports.results import Row, as_frame, claim_of, estimate, is_sharp, repeats_pcs
from rands_fast.support.checks import counted
from rands_fast.support.printing import Printable, Table, printable, terminal_width

_MOST_ROWS_SHOWN = 100
_MOST_MISSES_SHOWN = 10
MARK = "!"
_SHARP = "s"
Cell = tuple[Row, Claim]


def _is_missed(cell: Cell) -> bool:
    row, claim = cell
    return bool(row["status"] == "ok" and claim.measure and claim.is_missed(estimate(row, claim.measure)))


def _repeats_pcs(row: Row, name: str) -> bool:
    return name in LIKE_PCS and repeats_pcs(row, name)


def _measures(cells: list[Cell]) -> list[str]:
    """Those that say more than PCS does, in some cell."""
    rows = [row for row, _ in cells]
    tabled = [name for name, outcome in OUTCOMES.items() if outcome.is_in_tables]
    further = [name for name in tabled if any(name in row and not _repeats_pcs(row, name) for row in rows)]
    shown = [name for name in tabled if name in ("pcs", "rep", "eoc", *further)]
    return sorted(shown, key=lambda name: not name.startswith("pcs"))  # the last are the first to go for lack of room


def _figures(cell: Cell, measures: list[str], compact: bool = False) -> Iterator[str]:
    row, claim = cell
    marked = (claim.measure if claim.measure in measures else "pcs") if _is_missed(cell) else None
    for name in measures:
        if name in row:
            found = estimate(row, name)
            text = with_margin(found) if compact else str(found)
            if name == "pcs" and is_sharp(row):
                text += f" {_SHARP}"
            yield f"{MARK} {text}" if name == marked else text
        else:
            yield "failed" if name == "pcs" else ""


def _guarantee(cell: Cell, why: str) -> str:
    row, claim = cell
    if row["status"] != "ok":
        return ""
    return f"void{why}" if claim.measure and claim.is_void else row["guarantee"]


@dataclass(repr=False)
class Summary(Printable):
    """A study's rows in words and tables."""

    result: "StudyResult"
    claims: dict[int, Claim]  # by row

    @property
    def rows(self) -> list[Row]:
        return self.result.rows

    def _cells(self) -> list[Cell]:
        claims = (self.claims.get(n) or claim_of(row) for n, row in enumerate(self.rows))
        return [
            (row, replace(claim, truncated=row.get("truncated", 0)))
            for row, claim in zip(self.rows, claims, strict=True)
        ]

    def misses(self) -> list[Cell]:
        """The worst first."""
        missed = filter(_is_missed, self._cells())
        return sorted(missed, key=lambda cell: cell[0][str(cell[1].measure)] - cell[1].level)

    def headline(self) -> str:
        n = len(self.misses())
        return (
            f"Below the promise: {n:,} of {counted(len(self.rows), 'cell')}." if n else "No cell is below its promise."
        )

    def table_of_misses(self) -> Table:
        lines = [
            [row["model_label"], row["procedure_label"], claim.cause(), f"{row['k']:,}", f"{claim.level:g}", found]
            for row, claim in self.misses()
            for found in [f"{LABELS[str(claim.measure)]} {estimate(row, str(claim.measure))}"]
        ]
        return Table(["Model", "Procedure", "Circumstances", "k", "Promised", "Found"], lines, labels=3)

    def key(self) -> Iterator[str]:
        if self.misses():
            yield f"The mark {MARK} means that the whole interval lies below the promised probability."
        if any(map(is_sharp, self.rows)):
            yield f"The mark {_SHARP} follows a sharp estimate of PCS. All else is counted."
        if any(claim.is_void and claim.measure for _, claim in self._cells()):
            yield "A guarantee is void where the model breaks one of its assumptions, or runs were truncated."

    def table(self) -> Table:
        cells = self._cells()
        lines = []
        measures = _measures(cells)
        truncated = any(row.get("truncated") for row in self.rows)
        for row, claim in cells:
            guarantee = _guarantee((row, claim), f": needs {claim.needs()}")
            figures = list(_figures((row, claim), measures))
            if truncated:
                figures.append(str(row.get("truncated", "")))
            lines.append([row["model_label"], row["procedure_label"], guarantee, f"{row['k']:,}", *figures])
        names = ["Model", "Procedure", "Guarantee", "k", *map(LABELS.__getitem__, measures)]
        if truncated:
            names.append("Truncated")
        return Table(names, lines, labels=3)

    def setting(self) -> str:
        size = f"{counted(len(self.rows), 'cell')} of {counted(self.result.macroreps, 'macro-replication')}"
        return f"{size}, seed {self.result.seed}; 95% intervals"

    def _by_model(
        self, cells: list[Cell], letters: dict[str, str], measures: list[str], compact: bool
    ) -> dict[str, Table]:
        lines: dict[str, list[list[str]]] = {}
        for cell in cells:
            row = cell[0]
            guarantee = _guarantee(cell, f" ({letters.get(cell[1].needs())})")
            line = [row["procedure_label"], guarantee, f"{row['k']:,}", *_figures(cell, measures, compact)]
            lines.setdefault(row["model_label"], []).append(line)
        header = ["Procedure", "Guarantee", "k", *map(LABELS.__getitem__, measures)]
        return {model: Table(header, own, labels=2) for model, own in lines.items()}

    def _narrow_tables(self) -> Iterator[str | Table]:
        """A table for each model. To fit, intervals become ±, and then the last measures go."""
        cells = self._cells()[:_MOST_ROWS_SHOWN]
        broken = dict.fromkeys(claim.needs() for _, claim in cells if claim.is_void and claim.measure)
        letters = dict(zip(broken, string.ascii_letters, strict=False))
        measures = _measures(cells)
        forms = [(len(measures), False), *((n, True) for n in range(len(measures), measures.index("rep"), -1))]
        for n, compact in forms:
            tables = self._by_model(cells, letters, measures[:n], compact)
            if all(table.fits() for table in tables.values()):
                break
        for model, table in tables.items():
            yield f"Model: {model}"
            yield table
        yield from self.key()
        yield from (f"({letter}) It needs {assumptions}." for assumptions, letter in letters.items())
        if n < len(measures):
            yield f"For lack of room, see the files for {' and '.join(LABELS[name] for name in measures[n:])}."
        if len(self.rows) > _MOST_ROWS_SHOWN:
            yield f"The first {_MOST_ROWS_SHOWN} cells are shown."

    def _parts(self) -> Iterator[str | Table]:
        yield f"{self.result.title}: {self.setting()}"
        misses = self.misses()
        yield (
            f"{self.headline()} The worst {_MOST_MISSES_SHOWN}:"
            if len(misses) > _MOST_MISSES_SHOWN
            else self.headline()
        )
        for row, claim in misses[:_MOST_MISSES_SHOWN]:
            found = f"{LABELS[str(claim.measure)]} {estimate(row, str(claim.measure))}"
            yield f"  {MARK} {found}: {_where(row)} ({claim.cause()})"
        yield ""
        yield from self._narrow_tables()
        for row in [row for row in self.rows if row.get("truncated")][:10]:
            yield f"{_where(row)}: {counted(row['truncated'], 'run')} truncated"
        yield from (f"{_where(row)}, {row['status']}" for row in self.result.failed[:10])
        reused = counted(self.result.reused, "macro-replication")
        yield f"Results are in {self.result.folder}; {reused} came from its store."
        yield from self.result.notes

    def _paragraph(self, text: str) -> str:
        indent = "    " if text.startswith("  ") else ""
        return textwrap.fill(
            printable(text), terminal_width(), subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
        )


def _where(row: Row) -> str:
    return f"{row['procedure_label']} on {row['model_label']}, k = {row['k']}"


class StudyResult:
    """What `run_study` found.

    Attributes
    ----------
    rows : list of dicts, as in results.csv
    failed : those of the rows whose cell failed, with the reason under ``"status"``
    reused : the macro-replications that came from the store
    notes : why any cells could not come from there
    title, folder, seed, macroreps
    """

    def __init__(
        self,
        title: str,
        folder: Path,
        seed: int,
        macroreps: int,
        rows: list[Row],
        reused: int,
        claims: dict[int, Claim] | None = None,
        kernel_seconds: float = 0.0,
    ) -> None:
        self.title = title
        self.folder = folder
        self.seed = seed
        self.macroreps = macroreps
        self.rows = rows
        self.reused = reused
        self.failed = [row for row in rows if row["status"] != "ok"]
        self.notes: tuple[str, ...] = ()
        self._kernel_seconds = kernel_seconds
        self._summary = Summary(self, claims or {})

    def to_frame(self) -> Any:
        return as_frame(self.rows)

    def table(
        self,
        rows: Axes = None,
        columns: Axes = None,
        values: Axes = None,
        *,
        where: Mapping[str, Any] | None = None,
        labels: Labels = None,
        margins: bool = False,
    ) -> StudyTable:
        """A table as papers print them, with a caption. What is not given is chosen from the axes that vary.

        Parameters
        ----------
        rows, columns
            An axis, such as ``"procedure"``, ``"model"`` or ``"k"``, or a list of them. Any other axis that varies
            makes blocks of rows.
        values
            Outcomes, such as ``["pcs", "rep"]``. ``"error"`` is 1 - PCS.
        where
            The cells to keep, such as ``{"k": [2, 10]}``.
        labels
            A dict of your own names for procedures and models.
        margins
            Whether each estimate has its own ±. Otherwise the caption gives the widest.
        """
        return StudyTable(self, rows, columns, values, where=where, labels=labels, margins=margins)

    def to_markdown(self) -> str:
        return self._summary.table().markdown() + "".join(f"\n\n{line}" for line in self._summary.key())

    def to_latex(self) -> str:
        """A tabular for the booktabs package, with a line for each cell. For a paper, see `table`."""
        return self._summary.table().latex() + "".join(f"\n% {line}" for line in self._summary.key())

    def __repr__(self) -> str:
        return repr(self._summary)

    def _repr_html_(self) -> str:
        return self._summary._repr_html_()


def summary_of(result: StudyResult) -> Summary:
    return result._summary  # noqa: SLF001
