"""plot and table: a stored study as a paper's figure or table."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import click

from rands_fast.cli.help import Command
from rands_fast.reports import sweep_plots
from rands_fast.reports.paper_table import StudyTable
from rands_fast.reports.sheet import save
from rands_fast.support import checks
from rands_fast.support.checks import InputError
from rands_fast.support.saving import write_whole

_FORMS = {"latex": StudyTable.to_latex, "markdown": StudyTable.to_markdown, "text": repr}
_SUFFIXES = {".tex": "latex", ".md": "markdown", ".txt": "text"}


def _names(context: click.Context, parameter: click.Parameter, given: tuple[str, ...]) -> list[str] | None:
    return [name.strip() for names in given for name in names.split(",") if name.strip()] if given else None


def _pairs(flag: str, given: tuple[str, ...]) -> list[tuple[str, str]]:
    for pair in given:
        if "=" not in pair:
            raise InputError(f"{flag} needs a name, = and a value; got {checks.show(pair)}")
    return [(name.strip(), value.strip()) for name, _, value in (pair.partition("=") for pair in given)]


def _where(context: click.Context, parameter: click.Parameter, given: tuple[str, ...]) -> dict[str, list[str]]:
    wanted: dict[str, list[str]] = defaultdict(list)
    for axis, values in _pairs("--where", given):
        wanted[axis] += [values] if values.startswith("[") else map(str.strip, values.split(","))
    return wanted


def _labels(context: click.Context, parameter: click.Parameter, given: tuple[str, ...]) -> dict[str, str]:
    return dict(_pairs("--label", given))


def _list_flag(name: str, metavar: str, words: str) -> Any:
    return click.option(f"--{name}", multiple=True, metavar=metavar, callback=_names, help=words)


_folder = click.argument("folder", metavar="DIR")
_where_flag = click.option(
    "--where", multiple=True, metavar="AXIS=VALUES", callback=_where, help="Keep these cells, as in k=2,10. Repeatable."
)
_label_flag = click.option(
    "--label",
    "labels",
    multiple=True,
    metavar="NAME=TEXT",
    callback=_labels,
    help="Rename a procedure or model. Repeatable.",
)


@click.command(cls=Command)
@_folder
@click.option("--x", metavar="AXIS", help="Such as phi, k or model. By default it is chosen, and so are the panels.")
@click.option("--y", metavar="OUTCOME", help="Such as pcs or rep; error is 1 - PCS on a log scale.")
@click.option("--frontier", is_flag=True, help="Draw the error against REP.")
@click.option("--along", metavar="AXIS", help="What a frontier's lines follow; by default the parameter that varies.")
@_list_flag("panels", "AXES", "A panel for each value of these.")
@_list_flag("lines", "AXES", "A line for each procedure and each value of these.")
@_where_flag
@_label_flag
@click.option("--width", type=float, metavar="CM", help="Default 17; a journal's column is about 8.5.")
@click.option("--out", metavar="FILE", help="PDF, PNG, SVG or EPS; default plot.pdf in DIR.")
def plot(folder: str, x: str | None, y: str | None, frontier: bool, along: str | None, **flags: Any) -> None:
    """Draw a figure of a stored study, and print its caption.

    DIR is the folder that study wrote, or its results.csv. Nothing is simulated again.

    \b
    Examples:
      rands-fast plot results --x phi --panels k --out pcs.pdf
      rands-fast plot results --frontier --where k=10 --width 8.5
    """
    choices = flags["panels"], flags["lines"], flags["where"], flags["labels"]
    if frontier or along:
        if x:
            raise InputError("a frontier has REP for its x; --along names the axis that its lines follow")
        planned = sweep_plots.plan_frontier(folder, along, y or "error", *choices, is_automatic=not flags["panels"])
    else:
        planned = sweep_plots.plan_sweep(folder, x, y, *choices)
    home = Path(folder) if Path(folder).is_dir() else Path(folder).parent
    path = Path(flags["out"] or home / "plot.pdf")
    save(planned.draw(width=flags["width"], is_shown=False).figure, path)
    click.echo(planned.caption())
    click.echo(f"Saved {path}", err=True)


@click.command(cls=Command)
@_folder
@_list_flag("rows", "AXES", "By default procedure. Any axis without a place comes before these.")
@_list_flag("columns", "AXES", "Such as k. By default the axis that makes the table shortest.")
@_list_flag("values", "OUTCOMES", "Such as pcs,rep, or error for 1 - PCS.")
@_where_flag
@_label_flag
@click.option("--margins", is_flag=True, help="Give each estimate its own margin.")
@click.option("--format", "form", type=click.Choice(list(_FORMS)), help="By default text, or what --out ends in.")
@click.option("--out", metavar="FILE", help="Save it, as .tex, .md or .txt.")
def table(folder: str, form: str | None, out: str | None, **flags: Any) -> None:
    """Print a paper's table of a stored study, with its caption.

    DIR is the folder that study wrote, or its results.csv. Nothing is simulated again.

    \b
    Examples:
      rands-fast table results
      rands-fast table results --rows procedure --columns k --values pcs,rep --out table.tex
    """
    form = form or (_SUFFIXES.get(Path(out).suffix.lower()) if out else "text")
    if form is None:
        raise InputError(f"cannot save --out {out}: end its name with .tex, .md or .txt, or give --format")
    text = _FORMS[form](StudyTable(folder, **flags))
    if out:
        write_whole(Path(out), text + "\n")
        click.echo(f"Saved {out}", err=True)
    else:
        click.echo(text)
