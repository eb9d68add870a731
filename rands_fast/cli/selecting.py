"""select, ask and tell: one real selection, on a program or by hand."""

import contextlib
import heapq
import itertools
import os
import shlex
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NoReturn

import click

from rands_fast.cli import help, options
from rands_fast.cli.interrupts import INTERRUPTED
from rands_fast.cli.options import emit, procedures_from, together, value_flag
from rands_fast.cli.parameters import split_reference
from rands_fast.data import designs
from rands_fast.engine.simulate import Interrupted
from rands_fast.selection.calls import MOST_LOOKAHEAD, SimulatorError, Start, Workers, going_on, run_selection
from rands_fast.selection.checkpoints import checkpoint
from rands_fast.selection.doubts import two_valued
from rands_fast.selection.driver import Driver
from rands_fast.selection.programs import processes
from rands_fast.selection.programs.command import Command, located
from rands_fast.selection.programs.output import Picker
from rands_fast.selection.programs.program import Patience, Program
from rands_fast.selection.record import Record
from rands_fast.selection.seeds import call_of, seed_of
from rands_fast.selection.selector import driver_of, new_record
from rands_fast.selection.sheets import writing
from rands_fast.selection.sheets.answers import Filled
from rands_fast.selection.sheets.rows import value_columns
from rands_fast.support import checks
from rands_fast.support.checks import InputError, counted
from rands_fast.support.printing import printable

_MOST_JOBS = 4096
_DRY_RUN = 10
_FILE = click.Path(dir_okay=False, path_type=Path)
_problem = together(
    click.option("--systems", type=_FILE, help="A table with a row for each design."),
    click.option("--factor", multiple=True, metavar="NAME=A,B,C", help="Repeat it for a full grid of designs."),
    click.option("--objective", metavar="NAME", help="The measure to optimise, or a column of the designs."),
    click.option("--minimize/--maximize", default=None, help="Which is better; default larger."),
    click.option("--crn", is_flag=True, default=None, help="Designs share each replication's seed."),
    options.seed,
    value_flag("max_observations", "Take the leader rather than pass this many."),
)
_reading = together(
    click.option("--delimiter", help="Between cells: a character, tab or space."),
    click.option("--encoding", help="The table's code page, such as cp1250."),
    click.option("--sheet", help="The sheet of an xlsx workbook."),
)
_report = together(click.option("--log", type=_FILE, help="Write every observation as a long table."), options.as_json)
_saved = click.option("--checkpoint", type=_FILE, required=True, help="The saved selector.")


def _record(procedure: str, flags: dict[str, Any]) -> Record:
    [made] = procedures_from([procedure], flags, default_delta=False)
    if (flags["systems"] is None) == (not flags["factor"]):
        raise InputError("name the designs with either --systems FILE or --factor NAME=A,B,C")
    if flags["factor"]:
        systems = designs.of_factors(flags["factor"])
    else:
        systems = designs.of_file(flags["systems"], flags["encoding"], flags["delimiter"], flags["sheet"])
    settings = bool(flags["minimize"]), flags["seed"], flags["max_observations"], flags["objective"]
    record = new_record(made, systems, *settings)
    record.crn = bool(flags["crn"])
    file, _, name = split_reference(procedure)[0].rpartition(":")
    if file and flags["checkpoint"]:
        with contextlib.suppress(ValueError):  # on another drive
            file = os.path.relpath(file := os.path.abspath(file), flags["checkpoint"].parent)
        record.reference = f"{Path(file).as_posix()}:{name}"
    return record


def _require_own_files(flags: dict[str, Any]) -> None:
    paths = {name: flags[name].resolve() for name in ("systems", "file", "checkpoint", "out", "log") if flags.get(name)}
    for (a, first), (b, second) in itertools.combinations(paths.items(), 2):
        if first == second:
            raise InputError(f"--{b} would overwrite {flags[a]}; give it a file of its own")
    for name in paths.keys() & {"out", "log"}:
        if not paths[name].parent.is_dir():
            raise InputError(f"--{name} {flags[name]}: no such folder")
        writing.require_known_kind(flags[name])


def _finish(selection: Any, record: Record, flags: dict[str, Any], seed: Callable[..., int] = seed_of) -> None:
    emit(selection, flags)
    if flags["log"]:
        writing.write_log(flags["log"], record, selection.used(), seed)


def _dry_run(command: Command, driver: Driver) -> None:
    first = heapq.nsmallest(_DRY_RUN, driver.requests(), key=lambda request: request[::-1])
    for request in first:
        click.echo(printable(shlex.join(command.filled(command.values(driver.record, request)))))
    click.echo(f"The next stage has {counted(driver.pending(), 'call')} (seed {driver.record.seed}).", err=True)


def _report_stop(stop: SimulatorError | Interrupted, flags: dict[str, Any], seed: Callable[..., int]) -> NoReturn:
    failed, driver = isinstance(stop, SimulatorError), driver_of(stop.selector)
    click.echo(f"Error: {stop}" if failed else str(stop), err=True)
    if not failed and driver.has_result:
        emit(driver.result(), flags)
    if flags["log"] and len(driver.record):
        writing.write_log(flags["log"], driver.record, None, seed)
    raise SystemExit(1 if failed else INTERRUPTED) from None


@click.command(cls=help.Command)
@options.procedure_argument()
@click.option("--command", required=True, help="With {seed} and the designs' {columns}.")
@_problem
@click.option("--result-file", metavar="NAME", help="Read this file in the call's {folder}.")
@click.option("--pattern", multiple=True, help="A regular expression for the observation, or for each measure.")
@click.option("--json-key", "--key", "key", help="Or its key in JSON, such as results.wait.")
@value_flag("jobs", "Calls to run side by side; default 1.", default="1")
@value_flag(
    "lookahead",
    "Let idle jobs run ahead, so far.",
    is_flag=False,
    flag_value="true",
)
@value_flag("timeout", "Seconds after which a call has failed.")
@value_flag("retries", "Further tries of a failed call; default 0.", default="0")
@click.option("--checkpoint", type=_FILE, help="Keep finished calls here, and go on from it.")
@click.option("--trust-checkpoint", is_flag=True, help="Go on even if the command has changed.")
@click.option("--dry-run", is_flag=True, help="Print the first commands, and run nothing.")
@_report
@options.progress
@_reading
@options.procedure_flags
def select(procedure: str, **flags: Any) -> None:
    """Select the best design, with any program as the simulator.

    The command is run once for each replication, without a shell, and the last line that it prints is the observation.
    With --objective, it prints its measures as a JSON object. The exit status is 1 if a call fails.

    \b
    Example:
      rands-fast select kn --delta 1 --minimize --factor nurses=2,3,4 --jobs 4 \\
          --command 'python examples/clinic.py --nurses {nurses} --seed {seed}'
    """
    _require_own_files(flags)
    record, path, seeded = _record(procedure, flags), flags["checkpoint"], flags["seed"] is not None
    command = Command(flags["command"], record.systems, flags["result_file"])
    jobs, retries = (
        checks.whole("jobs", flags["jobs"], 1, _MOST_JOBS),
        checks.whole("retries", flags["retries"], 0, 1000),
    )
    timeout = None if flags["timeout"] is None else checks.real("timeout", flags["timeout"], 0, 1e9, ends="(]")
    program = Program(command, Picker(flags["pattern"], flags["key"], record.needs), Patience(timeout, retries))
    if not command.tells_apart:
        click.echo("Warning: some designs get the same command; does it lack a {column}?", err=True)
    if flags["dry_run"]:
        _dry_run(command, going_on(record, None, path, seeded))
        return
    if len(name := command.arguments[0]) == 1 and not located(name[0]):
        raise InputError(f"the command's program {name[0]!r} is not found, or may not be run")
    processes.make_room_for(jobs)
    seed = seed_of if command.has_seed else call_of
    try:
        with ThreadPoolExecutor(jobs) as pool:
            workers = Workers.of(pool, flags["lookahead"] or 0)
            start = Start(path, None, seeded, flags["trust_checkpoint"])
            selection, record = run_selection(record, program, workers, start, flags["progress"])
    except (SimulatorError, Interrupted) as stop:
        _report_stop(stop, flags, seed)
    _finish(selection, record, flags, seed)


@click.command(cls=help.Command)
@options.procedure_argument(required=False)
@_saved
@click.option("--out", type=_FILE, default="next.csv", help="The sheet to write; default next.csv.")
@value_flag("lookahead", "Also list so many further replications of each survivor, to save rounds.", default="0")
@_problem
@_report
@_reading
@options.procedure_flags
def ask(procedure: str | None, **flags: Any) -> None:
    """Write the replications wanted next as a sheet to fill in.

    The first call names the procedure and the designs, and makes the saved selector. Later calls need only that file.

    \b
    Examples:
      rands-fast ask nsgs --delta 1 --minimize --factor nurses=2,3,4 --checkpoint run.json
      rands-fast ask --checkpoint run.json --out next.csv
    """
    _require_own_files(flags)
    path, depth = flags["checkpoint"], checks.whole("lookahead", flags["lookahead"], 0, MOST_LOOKAHEAD)
    with checkpoint.locked(path):
        if procedure is not None:
            driver = going_on(_record(procedure, flags), None, path, flags["seed"] is not None)
        elif not path.exists():
            raise InputError(f"{path} does not exist; to begin, name a procedure and the designs")
        elif extra := options.given(
            flags, flags.keys() - {"checkpoint", "out", "lookahead", "log", "as_json", "delimiter", "encoding", "sheet"}
        ):
            raise InputError(f"{path} holds the settings, so leave out --{min(extra).replace('_', '-')}")
        else:
            driver = Driver(checkpoint.load(path, None, None, runs_code=True))
        if driver.done:
            _finish(driver.result(), driver.record, flags)
            return
        needed, wanted = driver.pending(), itertools.chain(driver.requests(), driver.ahead(depth))
        requests = sorted(itertools.islice(wanted, writing.most_rows(driver.record)))
        copy = writing.write_requests(flags["out"], driver.record, requests, {} if procedure else flags)
        if not path.exists():
            checkpoint.save(driver.record, path)
    fill = shlex.join(["rands-fast", "tell", str(flags["out"]), "--checkpoint", str(path)])
    text = f"Wrote {counted(len(requests), 'replication')} to {flags['out']}"
    if needed > len(requests):
        text += f", the first of the {needed:,} that this stage needs"
    if copy:
        text += f"; the last sheet, with what you added, is now {copy}"
    names = value_columns(driver.record)
    columns = f"{' and '.join(names)} column{'s' * (len(names) > 1)}"
    text += f". Fill in its {columns}, then run: {fill}"
    options.say(text, {"done": False, "rows": len(requests), "needed": needed}, flags)


@click.command(cls=help.Command)
@click.argument("file", type=_FILE)
@_saved
@_report
@click.option("--measure", multiple=True, metavar="COLUMN", help="Keep this column that you added as a measure too.")
@click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark.")
@_reading
def tell(**flags: Any) -> None:
    """Read a sheet from ask, filled in wholly or in part.

    A sheet with any fault changes nothing, nor does one that was told before. After the last it prints the selection.

    \b
    Example:
      rands-fast tell next.csv --checkpoint run.json
    """
    _require_own_files(flags)
    path = flags["checkpoint"]
    with checkpoint.locked(path):
        record = checkpoint.load(path, None, None, runs_code=True)
        new, repeats = Filled.read(flags["file"], record, flags).answers(record, flags["decimal"], flags["measure"])
        for request, value in sorted(new.items()):
            record.add(*request, value)
        driver = Driver(record)
        try:
            if new:
                checkpoint.save(record, path)
        except OSError as error:
            if not driver.done:
                raise
            click.echo(f"Warning: the result stands, but the last save failed: {error}", err=True)
    told = f"Took {counted(len(new), 'new observation')}"
    if repeats:
        told += f"; {repeats:,} had been told before"
    if driver.done:
        click.echo(f"{told}.", err=True)
        _finish(driver.result(), record, flags)
        return
    if reason := two_valued(record):
        click.echo(f"Warning: {reason}", err=True)
    needed = driver.pending()
    survivors = driver.n_survivors()
    earned = driver.result().earned_delta if driver.has_result else None
    text = f"{told}. {counted(survivors, 'survivor')}; this stage needs {needed:,} more: ask lists them."
    text += "" if earned is None else f" The leader so far is good to within delta = {earned:.6g}."
    options.say(text, {"done": False, "new": len(new), "needed": needed, "survivors": survivors}, flags)
    if flags["log"]:
        writing.write_log(flags["log"], record, None, seed_of)
