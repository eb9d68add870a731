"""study, screen and advise: the commands that read a user's file."""

from typing import Any

import click

import rands_fast as rf
from rands_fast import catalogue
from rands_fast.cli import handing_over, options
from rands_fast.cli.help import Command
from rands_fast.cli.interrupts import INTERRUPTED
from rands_fast.cli.options import emit, given, value_flag
from rands_fast.cli.simulation import plot_flag, plot_to
from rands_fast.support.checks import counted


@click.command(cls=Command)
@click.argument("file")
@click.option("--out", metavar="DIR", default="results", help="The folder for results and the store; default results.")
@click.option("--dry-run", is_flag=True, help="Check the file, list its cells and estimate the time.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on a Dask cluster.")
@options.threads
@options.progress
def study(file: str, out: str, **flags: Any) -> None:
    """Run a grid of procedures and models from a TOML file.

    It writes results.csv, results.md, results.tex and report.html. After any interruption the same command goes on.
    The exit status is 1 if a cell failed.

    \b
    Examples:
      rands-fast study examples/dieker_kim.toml --out results
      rands-fast study examples/robustness.toml --dry-run
    """
    if flags["dry_run"]:
        emit(rf.plan_study(file, **given(flags, ("threads", "progress"))), flags)
        return
    try:
        result = rf.run_study(file, out, **given(flags, ("threads", "progress", "scheduler")))
    except KeyboardInterrupt:
        click.echo(f"Interrupted. What was finished is stored in {out}; the same command goes on from there.", err=True)
        raise SystemExit(INTERRUPTED) from None
    emit(result, flags)
    if result.failed:
        click.echo(
            f"{len(result.failed):,} of {counted(len(result.rows), 'cell')} failed; see the status column.", err=True
        )
        raise SystemExit(1)


@click.command(cls=Command)
@click.argument("file", nargs=-1, required=True)
@click.option("--minimize/--maximize", default=False, help="Which is better; default larger.")
@click.option("--paired", is_flag=True, help="Each row shares its random numbers across systems.")
@value_flag("alpha", "The chance of screening out the best; default 0.05.")
@value_flag("delta", "Also give MCB intervals, and the further replications needed to select within this.")
@click.option("--constraint", "constraints", multiple=True, help="Such as 'wait <= 10', on another column. Repeatable.")
@click.option("--aim", "aims", multiple=True, help="Such as 'min cost'. With two or more, keep the trade-off.")
@click.option("--show", multiple=True, metavar="COLUMN", help="Add another measure to the table. Repeatable.")
@click.option("--baseline", metavar="NAME", help="Give each system's difference from this one.")
@click.option("--ranks", is_flag=True, help="Compare ranks within cases, where their scales differ.")
@click.option("--each-case", is_flag=True, help="Also screen within every case.")
@handing_over.flags
@plot_flag
@options.reader_flags
def screen(file: tuple[str, ...], **flags: Any) -> None:
    """Find which systems could be the best, from a table of replications.

    FILE is CSV, TSV, xlsx or Parquet, with a column for each system or a row for each observation. The exports of
    NetLogo, Mesa, JaamSim, SimOpt and OMNeT++ are recognised. For any other, say what the columns are: a guess
    is never called proven.

    \b
    Examples:
      rands-fast screen examples/replications.csv --minimize
      rands-fast screen examples/replications.csv --minimize --paired --delta 1 --plot kept.pdf
      rands-fast screen examples/clinic_days.csv --value-column cost --minimize --constraint 'wait <= 10'
    """
    names = ("minimize", "paired", "alpha", "delta", "constraints", "aims", "show", "baseline", "ranks", "each_case")
    handing_over.require_own_files(flags, file)
    result = rf.screen(list(file), **given(flags, (*names, *catalogue.READER_KEYS)))
    handing_over.hand_over(result, flags)
    if flags["plot"]:
        plot_to(flags["plot"], rf.plots.screening, result)


@click.command(cls=Command)
@click.argument("file", nargs=-1, required=True)
@value_flag("delta", "The least difference worth detecting, in the unit of the output.", required=True)
@value_flag("alpha", "The chance of a bad selection; default 0.05.")
@click.option("--minimize/--maximize", default=False, help="Which is better; default larger.")
@click.option("--paired", "--crn", "paired", is_flag=True, help="Each row shares its random numbers across systems.")
@value_flag("macroreps", "Resamples for each procedure; default 2000, or fewer where they are long.")
@options.running
@options.reader_flags
def advise(file: tuple[str, ...], **flags: Any) -> None:
    """Choose a procedure from pilot replications.

    It runs the procedures that fit on resamples of FILE, ranks them by the observations that they need, and prints the
    select command for the cheapest. FILE is read as by screen.

    \b
    Example:
      rands-fast advise examples/replications.csv --delta 1 --minimize
    """
    table = rf.read_replications(list(file), **given(flags, catalogue.READER_KEYS))
    names = ("delta", "alpha", "minimize", "paired", "macroreps", "seed", "threads", "progress")
    emit(rf.advise(table, **given(flags, names)), flags)
