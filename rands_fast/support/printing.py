"""Tables of text for terminals, HTML, Markdown, LaTeX and CSV. In each, users' text stays text."""

import csv
import html
import io
import re
import shutil
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from rands_fast.support import latex


def printable(text: str) -> str:
    """One line, without control characters that a terminal would obey."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)


def as_markdown(text: str) -> str:
    return re.sub(r"([\\`*_|\[\]$])", r"\\\1", html.escape(text, quote=False))


def terminal_width() -> int:
    return shutil.get_terminal_size((100, 24)).columns


def width_of(text: str) -> int:
    return max(map(len, text.split("\n")))


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1
    """The first so many columns are aligned left, and the rest right."""

    def _render(self, style: str, escape: Any = str) -> str:
        from tabulate import tabulate

        header, *rows = [[escape(printable(cell)) for cell in row] for row in (self.header, *self.rows)]
        align = ["left" if column < self.labels else "right" for column in range(len(header))]
        return tabulate(rows, header, style, disable_numparse=True, colalign=align if rows else None)

    def text(self) -> str:
        """Columns that do not fit the terminal go on below, beside the labels again."""
        for stop in range(len(self.header), max(self.labels, 1), -1):
            text = self._columns(range(stop))._render("simple")
            if width_of(text) <= terminal_width() or stop == max(self.labels, 1) + 1:
                rest = [*range(max(self.labels, 1)), *range(stop, len(self.header))]
                return text if stop == len(self.header) else f"{text}\n\n{self._columns(rest).text()}"
        return self._render("simple")

    def fits(self) -> bool:
        return width_of(self._render("simple")) <= terminal_width()

    def _columns(self, kept: Sequence[int]) -> "Table":
        return Table([self.header[c] for c in kept], [[row[c] for c in kept] for row in self.rows], self.labels)

    def html(self) -> str:
        return str(self._render("html"))

    def markdown(self) -> str:
        return self._render("pipe", as_markdown)

    def latex(self) -> str:
        return latex.with_symbols(self._render("latex_booktabs"))


class Printable:
    """A result made of paragraphs and tables, which shows itself in a terminal and in Jupyter."""

    def _parts(self) -> Iterable[str | Table]:
        raise NotImplementedError

    def _paragraph(self, text: str) -> str:
        return printable(text)

    def __repr__(self) -> str:
        lines = [f"\n{part.text()}\n" if isinstance(part, Table) else self._paragraph(part) for part in self._parts()]
        return "\n".join(lines).strip("\n").replace("\n\n\n", "\n\n")

    def _repr_html_(self) -> str:
        return "\n".join(p.html() if isinstance(p, Table) else f"<p>{html.escape(p)}</p>" for p in self._parts())


def parts_of(result: Printable) -> Iterable[str | Table]:
    """For one result to show another within itself."""
    return result._parts()


def to_csv(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front, which `from_csv_cell` removes."""
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    for row in (header, *rows):
        writer.writerow(f"'{c}" if isinstance(c, str) and re.match(r"['=+\-@\t\r]", c) else c for c in row)
    return out.getvalue()


def from_csv_cell(cell: Any) -> Any:
    return cell.removeprefix("'") if isinstance(cell, str) else cell
