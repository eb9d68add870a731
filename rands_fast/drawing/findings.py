"""An answer about the user's own systems: on one screen, as a table, and as a page to hand over."""

import base64
import copy
import io
import os
import warnings
from collections.abc import Iterator, Sequence
from html import escape
from pathlib import Path
from typing import Any

import numpy as np

from rands_fast._version import __version__
from rands_fast.drawing.picture import ANSWER, Axis, Picture
from rands_fast.support.extras import MissingExtraError, require
from rands_fast.support.printing import Printable, Table, to_csv
from rands_fast.support.saving import write_whole

ROWS_ON_A_SCREEN = 10
_ROWS_ON_A_PAGE = 15
_MOST_ROWS_ON_A_PAGE = 50

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff; overflow-wrap: anywhere }
body { max-width: 50rem; margin: 2rem auto; padding: 0 1rem }
h1 { font-size: 1.4rem; line-height: 1.3 } h2 { font-size: 1.1rem; margin-top: 2rem } img { width: 100% }
.warning { border-left: 4px solid #D55E00; padding: .3rem .7rem; background: #fdf1ea } .small { color: #555 }
.scroll { overflow-x: auto } .small, pre, table { font-size: 14px }
pre { white-space: pre-wrap; background: #f4f4f4; padding: .7rem }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; overflow-wrap: normal; width: 100% }
th { border-bottom: 2px solid #444; text-align: left } th, td { padding: .2rem .5rem }
tbody tr:nth-child(even) { background: #f4f4f4 }
@media print { body { margin: 0 } img, tr, pre { break-inside: avoid } h2 { break-after: avoid } }
"""


def cell(value: Any, heading: str) -> str:
    """The columns of further measures and of differences are shorter, so that more fit."""
    if value is None or value != value or isinstance(value, str):
        return value if isinstance(value, str) else ""
    digits = 3 if heading.endswith(" se") else 5 if heading in ("difference", "low", "high") else 7
    return f"{float(f'{value:.{digits}g}'):.7g}"


def _with_interval(axis: Axis, i: int) -> str:
    mean, low, high = (cell(float(values[i]), "low") for values in (axis.means, axis.low, axis.high))
    return mean if low == high or not mean else f"{mean} ({low}\xa0to\xa0{high})".replace("inf", "∞")


def _contenders(picture: Picture, counts: Sequence[int]) -> Table:
    axes = [axis for axis in (picture.first, picture.second) if axis]
    shown = picture.contenders(int(np.clip(np.sum(picture.kinds == ANSWER), _ROWS_ON_A_PAGE, _MOST_ROWS_ON_A_PAGE)))
    rows = [
        [
            picture.names[i],
            picture.words[picture.kinds[i]],
            *(_with_interval(axis, i) for axis in axes),
            f"{counts[i]:,}",
        ]
        for i in shown
    ]
    return Table(["system", "verdict", *(axis.name for axis in axes), "runs"], rows, labels=2)


def _image(picture: Picture) -> str:
    try:
        matplotlib = require("matplotlib", "plots")
    except MissingExtraError as error:
        return f'<p class="small">No figure: {escape(str(error))}.</p>'
    is_short = picture.second is None and len(picture.names) < 8
    figure = require("matplotlib.figure", "plots").Figure(figsize=(6.4, 2.8 if is_short else 4.4), layout="constrained")
    picture.draw(figure.add_subplot())
    out = io.BytesIO()
    with matplotlib.rc_context({"svg.hashsalt": "rands-fast"}), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # the font may lack a name's letters; the table has them
        figure.savefig(out, format="svg", metadata={"Date": None})
    source = f"data:image/svg+xml;base64,{base64.b64encode(out.getvalue()).decode()}"
    return f'<img alt="The contenders, with their intervals" src="{source}">'


class Findings(Printable):
    """What `select` and `screen` both return."""

    systems: Sequence[Any]
    counts: Any
    guarantee: str
    notes: list[str]
    kept: Any
    _shows_all = False

    def _headline(self) -> str:
        """The answer, for somebody who knows no procedure."""
        raise NotImplementedError

    def _method(self) -> str:
        raise NotImplementedError

    def _call(self) -> str:
        """That repeats it in Python."""
        raise NotImplementedError

    def _picture(self, constraint: int = 0) -> Picture:
        raise NotImplementedError

    def _all_columns(self) -> dict[str, list[Any]]:
        raise NotImplementedError

    def _rows_shown(self, order: Sequence[int]) -> Sequence[int]:
        return order[: self._n_shown()]

    def _n_shown(self) -> int:
        """All that are kept, if they fit."""
        if self._shows_all or len(self.systems) <= ROWS_ON_A_SCREEN + 2:
            return len(self.systems)
        return len(self.kept) if ROWS_ON_A_SCREEN < len(self.kept) <= 2 * ROWS_ON_A_SCREEN else ROWS_ON_A_SCREEN

    def _about_the_rest(self) -> Iterator[str]:
        if len(self.systems) > self._n_shown():
            yield (
                f"{self._n_shown()} of {len(self.systems):,} systems are shown; --all, --csv and to_frame() have all."
            )

    def to_frame(self) -> Any:
        """A pandas data frame with one row for each system."""
        return require("pandas", "tables").DataFrame(self._all_columns())

    def report(self, path: str | os.PathLike[str], command: str | None = None) -> None:
        """Write one self-contained HTML page: the answer and its guarantee, any warning, a figure and the contenders.

        Parameters
        ----------
        path : the file to write
        command : what repeats the run; by default the call in Python
        """
        picture = self._picture()
        table = _contenders(picture, self.counts)
        headline = escape(self._headline())
        marked = ' class="warning"' if self.guarantee.startswith("No guarantee") else ""
        parts = [
            '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{headline}</title>\n<style>{_STYLE}</style>\n<h1>{headline}</h1>",
            f"<p{marked}>{escape(self.guarantee)}</p>",
            *(f'<p class="warning">{escape(note)}</p>' for note in self.notes),
            _image(picture),
            f'<h2>The contenders</h2>\n<div class="scroll">{table.html()}</div>',
            f'<p class="small">{len(table.rows):,} of {len(self.systems):,} systems, with their means. '
            f"In brackets: {escape(picture.intervals)}.</p>",
            "<h2>How this was found</h2>",
            f"<p>{escape(self._method())} To repeat it, with rands-fast {__version__}:</p>",
            f"<pre>{escape(command or self._call())}</pre>\n</html>\n",
        ]
        write_whole(Path(path), "\n".join(parts).encode(errors="backslashreplace"))


def draw(findings: Findings, ax: Any, constraint: int = 0) -> Any:
    return findings._picture(constraint).draw(ax)  # noqa: SLF001


def in_full(findings: Findings) -> Findings:
    """The same, printing every row."""
    other = copy.copy(findings)
    other._shows_all = True  # noqa: SLF001
    return other


def write_csv(findings: Findings, path: Path) -> None:
    columns = findings._all_columns()  # noqa: SLF001
    columns["system"] = list(map(str, columns["system"]))
    rows = ([value if value == value else None for value in row] for row in zip(*columns.values(), strict=True))
    text = to_csv(list(columns), rows)
    write_whole(path, text if text.isascii() else f"\ufeff{text}")  # or Excel would assume the local code page


def python_call(function: str, *arguments: str, **settings: Any) -> str:
    """Settings that are None, False or empty are left out."""
    given = {name: value for name, value in settings.items() if value is not False and value not in (None, [])}
    return f"rf.{function}({', '.join([*arguments, *(f'{name}={value!r}' for name, value in given.items())])})"
