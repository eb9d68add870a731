"""report.html: one file, with no scripts and nothing to fetch."""

import functools
import re
from collections.abc import Callable, Iterator
from html import escape
from typing import Any

from rands_fast._version import __version__
from rands_fast.drawing import html
from rands_fast.reports import study_plots, sweep_plots
from rands_fast.reports.lines import Sweep
from rands_fast.reports.results import Row, is_sharp
from rands_fast.reports.summary import MARK, StudyResult, summary_of
from rands_fast.support.checks import InputError
from rands_fast.support.extras import MissingExtraError, require
from rands_fast.support.printing import Table, parts_of

_MOST_PANELS = 12
_MOST_SERIES = 21
_MOST_CELLS_IN_PRINT = 500
_WIDTH = 21  # centimetres
_STYLE = """
body { font-size: 15px; max-width: 88rem } img { max-width: 100% } figure { margin: 0; max-width: 60rem }
.missed { background: #fbe3d6; font-weight: 600 } .void { color: #a8430a }
.failed { border-left: 4px solid #D55E00; padding-left: .6rem }
table { font-size: 13px; white-space: nowrap }
"""
_CURVES = (
    ("PCS against the budget", "Bands are 95% intervals.", study_plots.draw_curves),
    ("1 - PCS against the budget", "On a log scale.", functools.partial(study_plots.draw_curves, measure="error")),
)


def _figure(plot: Callable[..., Any], rows: list[Row], models: list[str]) -> Any:
    """A panel for each model, on one vertical scale and with one legend."""
    columns = min(3, len(models))
    lines = -(-len(models) // columns)
    figure = require("matplotlib.figure", "plots").Figure(
        figsize=(max(4.2 * columns, 7), 3.3 * lines + 1.2), layout="constrained"
    )
    entries: dict[str, Any] = {}
    for n, model in enumerate(models):
        ax = plot(rows, model, ax=figure.add_subplot(lines, columns, n + 1, sharey=next(iter(figure.axes), None)))
        ax.title.set_fontsize("small")
        ax.get_legend().remove()
        entries |= dict(zip(*reversed(ax.get_legend_handles_labels()), strict=True))
    figure.legend(
        entries.values(),
        entries,
        loc="outside upper center",
        ncols=max(2, columns + 1),
        frameon=False,
        fontsize="small",
    )
    return figure


def _curves(rows: list[Row]) -> Iterator[str]:
    procedures, models = (list(dict.fromkeys(row[f"{kind}_label"] for row in rows)) for kind in ("procedure", "model"))
    if len(models) > _MOST_PANELS or len(procedures) > _MOST_SERIES:
        yield (
            f"<p>The figures show up to {_MOST_PANELS} models and {_MOST_SERIES} "
            "procedures; rands_fast.plots draws any other.</p>"
        )
        rows = [row for row in rows if row["procedure_label"] in procedures[:_MOST_SERIES]]
        models = list(dict.fromkeys(row["model_label"] for row in rows))[:_MOST_PANELS]
    sharp = " The table marks the cells whose PCS is a sharp estimate." if any(map(is_sharp, rows)) else ""
    for title, caption, plot in _CURVES if rows else ():
        yield _section(title, caption + sharp, _figure(plot, rows, models))


def _section(title: str, caption: str, figure: Any) -> str:
    image = html.image(figure, title)
    return f"<h2>{escape(title)}</h2>\n<figure>{image}\n<figcaption>{escape(caption)}</figcaption></figure>"


def _sweeps(rows: list[Row]) -> Iterator[Sweep]:
    """Along the main axis; and for cells that lack it, along theirs."""
    while rows:
        first = sweep_plots.plan_sweep(rows, None, None, None, None)
        yield first
        if any(cell.row["rep_low"] != cell.row["rep_high"] for cell in first.cells.all):
            yield sweep_plots.plan_sweep(rows, None, "rep", None, None)
        drawn = {id(cell.row) for cell in first.cells.all}
        rows = [row for row in rows if id(row) not in drawn]


def _frontier(rows: list[Row]) -> Iterator[Sweep]:
    """Where some procedure has a cost of its own making."""
    if any("budget" not in row and "budget_each" not in row for row in rows):
        yield sweep_plots.plan_frontier(rows, None, "error", None, None, is_automatic=True)


def _drawn(planned: Iterator[Sweep], command: str) -> Iterator[str]:
    try:
        for each in planned:
            yield _section(each.what, each.caption(), each.draw(width=_WIDTH, is_shown=False).figure)
    except InputError as error:
        yield f"<p>A figure is left out: {escape(str(error))}. <code>{command}</code> lets you choose.</p>"


def _all_figures(rows: list[Row]) -> Iterator[str]:
    """Cells that lie on a curve are drawn as that, and not along another axis."""
    curves = study_plots.as_curves(rows)
    others = [row for row in rows if not (curves and ("budget" in row or "budget_each" in row))]
    try:
        require("matplotlib", "plots")
        yield from _curves(curves)
        yield from _drawn(_sweeps(others), "rands-fast plot")
        yield from _drawn(_frontier(rows), "rands-fast plot --frontier")
    except MissingExtraError as error:
        yield f"<p>No figures: {escape(str(error))}. Running the study again then adds them.</p>"


def _remarks(rows: list[Row]) -> Iterator[str]:
    for row in rows:
        broken = row.get("broken_assumptions") and f"the model breaks its assumptions of {row['broken_assumptions']}."
        if words := " ".join(filter(None, (broken, row.get("notes")))):
            yield f"<li>{escape(row['procedure_label'])} on {escape(row['model_label'])}: {escape(words)}</li>"


def _marked(table: Table) -> str:
    marked = re.sub(f"<td([^>]*> *{MARK} )", r'<td class="missed"\1', table.html())
    return '<div class="scroll">' + re.sub("<td([^>]*>void: )", r'<td class="void"\1', marked) + "</div>"


def _paper_table(result: StudyResult) -> Iterator[str]:
    if len(result.rows) <= _MOST_CELLS_IN_PRINT:
        yield "<h2>The table of results.tex</h2>"
        for part in parts_of(result.table()):
            yield f'<div class="scroll">{part.html()}</div>' if isinstance(part, Table) else html.paragraph(part)


def report_html(result: StudyResult) -> str:
    summary = summary_of(result)
    remarks = "\n".join(dict.fromkeys(_remarks(result.rows)))
    failures = (
        f"{row['procedure_label']} on {row['model_label']}, k = {row['k']}, {row['status']}" for row in result.failed
    )
    parts = [
        f"<p>{summary.setting()}; rands-fast {__version__}.</p>",
        f"<h2>{summary.headline()}</h2>",
        _marked(summary.table_of_misses()) if summary.misses() else "",
        *(html.paragraph(failure, "failed") for failure in failures),
        *_all_figures([row for row in result.rows if row["status"] == "ok"]),
        *_paper_table(result),
        "<h2>All cells</h2>",
        "<p>PCS and PGS: probability of a correct and of a good selection. "
        "REP: observations used. EOC: mean gap to the best.</p>",
        f"<p>{' '.join(summary.key())}</p>",
        _marked(summary.table()),
        f"<h2>Remarks</h2>\n<ul>{remarks}</ul>" if remarks else "",
    ]
    return html.document(result.title, _STYLE, parts)
