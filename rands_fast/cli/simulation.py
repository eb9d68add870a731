"""run, compare, replay, audit and calibrate."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

import rands_fast as rf
from rands_fast.auditing.plan import Plan
from rands_fast.cli import options
from rands_fast.cli.help import Command
from rands_fast.cli.interrupts import INTERRUPTED
from rands_fast.cli.options import emit, given, model_from, procedures_from, together, value_flag
from rands_fast.reports.curve_plots import MEASURES
from rands_fast.support import checks
from rands_fast.support.checks import counted
from rands_fast.support.extras import require

_problem = together(options.procedure_flags, options.model_flags)
_cap = value_flag("max_observations", "Truncate a run at so many.")
_length = together(
    value_flag("macroreps", "Macro-replications; default 100000."),
    value_flag("precision", "Or run until PCS has this half-width."),
    _cap,
)
sharp_flag = click.option(
    "--sharp", is_flag=True, default=None, help="Estimate PCS from how nearly each run went wrong: far fewer runs."
)
_RUNNING = ("macroreps", "seed", "threads", "progress")


def _plot_path(context: click.Context, parameter: click.Parameter, path: str | None) -> str | None:
    """Find out before the run whether its figure can be saved."""
    if path is not None:
        kinds = require("matplotlib.backend_bases", "plots").FigureCanvasBase.get_supported_filetypes()
        if (Path(path).suffix[1:].lower() or "png") not in kinds:
            raise rf.InputError(f"cannot save --plot {path}: end its name with .png, .pdf or .svg")
        if not Path(path).parent.is_dir():
            raise rf.InputError(f"cannot save --plot {path}: no such folder")
    return path


plot_flag = click.option(
    "--plot",
    metavar="FILE",
    is_flag=False,
    flag_value="plot.png",
    callback=_plot_path,
    help="Save a figure: PNG, PDF or SVG.",
)


def plot_to(path: str, draw: Callable[..., Any], result: Any) -> None:
    figure = require("matplotlib.figure", "plots").Figure(figsize=(7, 4.5), layout="constrained")
    draw(result, ax=figure.add_subplot())
    try:
        figure.savefig(path, dpi=150)
    except ValueError as error:
        raise rf.InputError(f"cannot save --plot {path}: {error}") from None
    click.echo(f"Saved {path}", err=True)


def _simulate(
    function: Callable[..., Any], draw: Callable[..., Any], what: Any, model: rf.Model, flags: dict[str, Any]
) -> None:
    try:
        settings = given(flags, (*_RUNNING, "precision", "minimize", "max_observations", "sharp"))
        result = function(what, model, **settings)
    except rf.Interrupted as stop:
        if stop.result is None:
            raise
        click.echo(
            f"Interrupted: this is the estimate so far, from {counted(stop.result.macroreps, 'macro-replication')}.",
            err=True,
        )
        emit(stop.result, flags)
        raise SystemExit(INTERRUPTED) from None
    emit(result, flags)
    if flags["plot"]:
        plot_to(flags["plot"], draw, result)


@click.command(cls=Command)
@options.procedure_argument()
@_length
@sharp_flag
@plot_flag
@options.running
@_problem
def run(procedure: str, **flags: Any) -> None:
    """Estimate a procedure's PCS and REP.

    PROCEDURE is a name from 'rands-fast list', or FILE.py:NAME for your own.

    \b
    Examples:
      rands-fast run ellipse --k 25 --means sc --variances inc --delta 0.3 --seed 1
      rands-fast run kn --n0 10 --model exponential --skew left --precision 0.001
      rands-fast run wang-kim --k 10000 --sharp --macroreps 100
      rands-fast run kn --model inventory --crn --delta 1 --json
    """
    [made] = procedures_from([procedure], flags)
    _simulate(rf.simulate, rf.plots.result, made, model_from(flags, made), flags)


@click.command(cls=Command)
@options.procedure_argument("procedures", nargs=-1, required=True)
@_length
@sharp_flag
@plot_flag
@options.running
@_problem
def compare(procedures: tuple[str, ...], **flags: Any) -> None:
    """Run several procedures on the same observations.

    Differences from the first are paired. NAME:KEY=VALUE,KEY=VALUE sets one procedure's own parameters.

    \b
    Examples:
      rands-fast compare kn wang-kim ellipse --k 25 --seed 1
      rands-fast compare ellipse:rule=oracle ellipse:rule=max --variances inc
    """
    made = procedures_from(procedures, flags)
    _simulate(rf.compare, rf.plots.comparison, made, model_from(flags, made[0]), flags)


def _budgets(text: str) -> Any:
    if ":" not in text:
        listed = options.literal(text)
        return listed if isinstance(listed, list) else [listed]
    parts = [options.literal(part) for part in text.split(":")]
    if len(parts) != 3:
        raise rf.InputError(f"--budgets must be FIRST:LAST:STEP, or a list such as 200,500; got {text!r}")
    first, last, step = (checks.whole("each part of --budgets", part, 1, checks.MOST_OBSERVATIONS) for part in parts)
    return range(first, last + 1, step)


@click.command(cls=Command)
@options.procedure_argument("procedures", nargs=-1, required=True)
@click.option("--budgets", required=True, metavar="LIST", help="FIRST:LAST:STEP, or such as 200,500.")
@value_flag("target", "Find the budget for this PCS; default 0.95.")
@click.option("--measure", default="pcs", metavar="WORD", help="To plot: pcs, pgs, error, 1-pgs or eoc.")
@_length
@plot_flag
@options.running
@_problem
def curve(procedures: tuple[str, ...], budgets: str, measure: str, **flags: Any) -> None:
    """Compare procedures at every budget, and find the budget that reaches a PCS.

    \b
    Example:
      rands-fast curve ocba aoap top-two --k 10 --means mdm \\
          --budgets 120:1100:20 --plot pcs.pdf
    """
    if given(flags, ("budget", "budget_each")):
        raise rf.InputError("a curve takes its budgets from --budgets alone")
    draw = functools.partial(rf.plots.curve, measure=checks.choice("measure", measure, MEASURES))
    made = procedures_from(procedures, flags)
    function = functools.partial(rf.curve, budgets=_budgets(budgets), **given(flags, ["target"]))
    _simulate(function, draw, made, model_from(flags, made[0]), flags)


@click.command(cls=Command)
@options.procedure_argument()
@value_flag("seed", "The simulation's seed.", required=True)
@value_flag("macrorep", "Which macro-replication, from 0.", default="0")
@click.option("--compiled/--uncompiled", default=True, help="Uncompiled, your own function can print.")
@plot_flag
@_cap
@_problem
def replay(procedure: str, **flags: Any) -> None:
    """Show one macro-replication: who left when.

    \b
    Example:
      rands-fast replay ellipse --k 3 --seed 1 --macrorep 7 --plot path.pdf
    """
    [made] = procedures_from([procedure], flags)
    result = rf.replay(
        made, model_from(flags, made), **given(flags, ("seed", "macrorep", "compiled", "minimize", "max_observations"))
    )
    emit(result, flags)
    if flags["plot"]:
        plot_to(flags["plot"], rf.plots.replay, result)


@click.command(cls=Command)
@options.procedure_argument()
@value_flag("k", "Numbers of systems; default 2,3,5,10,25.", metavar="LIST")
@value_flag("ratio", "Values of delta/sd; by default delta, kept within 0.03 to 0.3.", metavar="LIST")
@value_flag("cells", "Only these configurations, such as sc-equal.", metavar="LIST")
@click.option("--dry-run", is_flag=True, help="List the cells, and run nothing.")
@value_flag("stress", "Also try any of skew,crn,autocorrelation.", metavar="LIST")
@click.option("--search/--no-search", default=True, help="Search for the worst configuration; on by default.")
@click.option("--sharp/--no-sharp", default=None, help="Sharp estimates; by default where counting would take long.")
@value_flag("significance", "The most that the chance of any wrong verdict may be; default 0.01.")
@value_flag("tolerance", "'holds' means PCS above 1 - alpha - tolerance; default alpha/10.")
@value_flag("macroreps", "After so many, a cell is undecided; default 1000000.")
@options.running
@options.procedure_flags
def audit(procedure: str, **flags: Any) -> None:
    """Test whether a procedure keeps its promised PCS.

    The exit status is 0 if it holds, 1 if it fails and 3 if that is undecided. --n0 may be a list.

    \b
    Examples:
      rands-fast audit kn --seed 1
      rands-fast audit ellipse --rule oracle --k 10,25 --no-search
    """
    sizes = flags["n0"]
    [made] = procedures_from([procedure], flags | {"n0": sizes[0] if isinstance(sizes, list) and sizes else sizes})
    what = given(flags, ("k", "n0", "ratio", "stress", "cells", "search", "sharp"))
    if flags["dry_run"]:
        emit(Plan(made, **what), flags)
        return
    result = rf.audit(made, **what, **given(flags, (*_RUNNING, "significance", "tolerance")))
    emit(result, flags)
    raise SystemExit({"holds": 0, "fails": 1, "undecided": 3}[result.verdict])


@click.command(cls=Command)
@options.procedure_argument()
@click.option("--parameter", help="eta-scale, budget, n, alpha, delta or one of your own.")
@value_flag("target", "The PCS to meet; default 1 - alpha.")
@value_flag("macroreps", "For each trial; default 100000.")
@sharp_flag
@options.running
@_problem
def calibrate(procedure: str, **flags: Any) -> None:
    """Find the value of a parameter at which PCS meets a target.

    The exit status is 1 if fresh streams do not confirm it.

    \b
    Examples:
      rands-fast calibrate ellipse --parameter eta-scale --k 25 --seed 1
      rands-fast calibrate ocba --budget 1000 --k 10 --target 0.95
    """
    [made] = procedures_from([procedure], flags)
    settings = given(flags, (*_RUNNING, "parameter", "target", "minimize", "sharp"))
    result = rf.calibrate(made, model_from(flags, made), **settings)
    emit(result, flags)
    raise SystemExit(0 if result.confirmed else 1)
