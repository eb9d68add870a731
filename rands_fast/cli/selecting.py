"""select, ask and tell: one real selection, on a program or by hand."""

import contextlib
import heapq
import itertools
import os
import re
import shlex
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NoReturn

import click

from rands_fast import catalogue
from rands_fast.cli import handing_over, help, options
from rands_fast.cli.interrupts import INTERRUPTED
from rands_fast.cli.options import procedures_from, together, value_flag
from rands_fast.cli.parameters import split_reference
from rands_fast.data import designs
from rands_fast.engine.simulate import Interrupted
from rands_fast.selection.calls import Limits, run_selection
from rands_fast.selection.checkpoints import checkpoint
from rands_fast.selection.deterministic import driver_for
from rands_fast.selection.driver import Driver
from rands_fast.selection.earlier import start_from
from rands_fast.selection.going_on import Start, going_on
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
from rands_fast.selection.source import MOST_LOOKAHEAD, SimulatorError, Workers
from rands_fast.selection.watch import two_valued
from rands_fast.support import checks
from rands_fast.support.checks import InputError, counted
from rands_fast.support.printing import printable

_MOST_JOBS = 4096
_DRY_RUN = 10
_FILE = handing_over.FILE
_UNITS = {"d": 86400, "h": 3600, "m": 60, "min": 60, "s": 1}
_SPAN = r"(\d+\.?\d*|\.\d+) ?(d|h|min|m|s) ?"
_problem = together(
    click.option("--systems", type=_FILE, help="A table with a row for each design."),
    click.option("--factor", multiple=True, metavar="NAME=A,B,C", help="Repeat it for a full grid of designs."),
    click.option("--objective", metavar="NAME", help="A measure, a P(...) or a column of the designs."),
    click.option("--cases", type=_FILE, help="A table; a run draws a row, unless --goal each|worst."),
    click.option("--deterministic", is_flag=True, default=None, help="Run no design twice on a case."),
    click.option("--earlier", type=_FILE, help="Start from these runs, read with screen's flags."),
    options.further_reader_flags("--delimiter", "--encoding", "--sheet"),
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
_report = together(
    click.option("--log", type=_FILE, help="Write every observation as a long table."), handing_over.flags
)
_saved = click.option("--checkpoint", type=_FILE, required=True, help="The saved selector.")


def _seconds(text: str | None) -> Any:
    """From 8h, 1h30m, 90s or 90."""
    if text is None:
        return None
    if re.fullmatch(f"(?:{_SPAN})+", text, re.ASCII):
        return sum(float(number) * _UNITS[unit] for number, unit in re.findall(_SPAN, text))
    if isinstance(options.literal(text), int | float):
        return options.literal(text)
    raise InputError(f"--time-limit must be a time such as 8h, 1h30m or 90s; got {checks.show(text)}")


def _cases(flags: dict[str, Any], design: designs.Design) -> list[designs.Design] | None:
    if flags["cases"] is None:
        return None
    cases = designs.of_file(flags["cases"], flags["encoding"], flags["delimiter"], None, "case")
    if shared := dict(cases[0]).keys() & dict(design).keys():
        raise InputError(f"the designs and the cases both have a column {min(shared)!r}; rename one")
    return cases


def _add_the_earlier(record: Record, flags: dict[str, Any]) -> None:
    reading = options.given(flags, catalogue.READER_KEYS)
    if flags["systems"]:
        reading.pop("sheet", None)  # it is that table's
    if flags["earlier"]:
        start_from(record, flags["earlier"], reading)
    elif idle := reading.keys() - {"delimiter", "encoding", "sheet"}:
        raise InputError(f"--{min(idle).replace('_', '-')} is for reading the table of --earlier")


def _pairs_by_default(procedure: str | None, flags: dict[str, Any]) -> bool:
    return procedure is None and flags["paired"] is None and not flags["goal"]


def _start(procedure: str | None, flags: dict[str, Any]) -> Start:
    is_trusted = flags.get("trust_checkpoint", False)
    return Start(flags["checkpoint"], None, flags["seed"] is not None, is_trusted, _pairs_by_default(procedure, flags))


def _record(procedure: str | None, flags: dict[str, Any]) -> Record:
    if _pairs_by_default(procedure, flags) and (flags["crn"] or flags["cases"]):
        flags = flags | {"paired": True}
    procedure = procedure or (
        "pareto-bracket" if flags["aim"] else "context-bracket" if flags["goal"] else "open-bracket"
    )
    [made] = procedures_from([procedure], flags, default_delta=False)
    if (flags["systems"] is None) == (not flags["factor"]):
        raise InputError("name the designs with either --systems FILE or --factor NAME=A,B,C")
    if flags["factor"]:
        systems = designs.of_factors(flags["factor"])
    else:
        systems = designs.of_file(flags["systems"], flags["encoding"], flags["delimiter"], flags["sheet"])
    settings = bool(flags["minimize"]), flags["seed"], flags["max_observations"], flags["objective"]
    record = new_record(made, systems, *settings, _cases(flags, systems[0]), bool(flags["deterministic"]))
    record.crn = bool(flags["crn"])
    _add_the_earlier(record, flags)
    file, _, name = split_reference(procedure)[0].rpartition(":")
    if file and flags["checkpoint"]:
        with contextlib.suppress(ValueError):  # on another drive
            file = os.path.relpath(file := os.path.abspath(file), flags["checkpoint"].parent)
        record.reference = f"{Path(file).as_posix()}:{name}"
    return record


def _require_own_files(flags: dict[str, Any]) -> None:
    read = [flags.get(name) for name in ("systems", "cases", "earlier", "file")]
    if flags["checkpoint"] and flags["checkpoint"].resolve() in [path.resolve() for path in read if path]:
        raise InputError(f"--checkpoint would overwrite {flags['checkpoint']}; give it a file of its own")
    handing_over.require_own_files(flags, [*read, flags["checkpoint"]])
    for name in filter(flags.get, ("out", "log")):
        writing.require_known_kind(flags[name])


def _finish(selection: Any, record: Record, flags: dict[str, Any], seed: Callable[..., int] = seed_of) -> None:
    try:
        handing_over.hand_over(selection, flags, record.seed)
    finally:  # the runs are worth more than any summary of them
        if flags["log"]:
            writing.write_log(flags["log"], record, selection.used(), seed)


def _dry_run(command: Command, driver: Driver) -> None:
    first = heapq.nsmallest(_DRY_RUN, driver.requests(), key=lambda request: request[::-1])
    for request in first:
        click.echo(printable(shlex.join(command.filled(command.values(driver.record, request)))))
    click.echo(f"The next stage has {counted(driver.pending(), 'call')} (seed {driver.record.seed}).", err=True)


def _report_stop(stop: SimulatorError | Interrupted, flags: dict[str, Any], seed: Callable[..., int]) -> NoReturn:
    failed = isinstance(stop, SimulatorError)
    driver = driver_of(stop.selector)
    click.echo(f"Error: {stop}" if failed else str(stop), err=True)
    try:
        if not failed and driver.has_result:
            handing_over.hand_over(driver.result(), flags, driver.record.seed)
    finally:
        if flags["log"] and len(driver.record):
            writing.write_log(flags["log"], driver.record, None, seed)
    raise SystemExit(1 if failed else INTERRUPTED) from None


@click.command(cls=help.Command)
@options.procedure_argument(required=False)
@click.option("--command", required=True, help="With {seed} and the designs' {columns}.")
@_problem
@click.option("--result-file", metavar="NAME", help="Read this file in the call's {folder}.")
@click.option("--pattern", multiple=True, help="A regular expression for each observation.")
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
@click.option("--on-failure", default="stop", metavar="stop|drop", help="Whether a design that fails is taken out.")
@click.option("--time-limit", metavar="TIME", help="Stop after so long, such as 8h or 90s.")
@click.option("--checkpoint", type=_FILE, help="Keep finished calls here, and go on from it.")
@click.option("--trust-checkpoint", is_flag=True, help="Go on even if the command has changed.")
@click.option("--dry-run", is_flag=True, help="Print the first commands, and run nothing.")
@_report
@options.progress
@_reading
@options.procedure_flags
def select(procedure: str | None, **flags: Any) -> None:
    """Select the best design, with any program as the simulator.

    The command is run once for each replication, without a shell. Its last line is the observation, or with
    --objective a JSON object of measures. The default procedure is open-bracket; with --aim, pareto-bracket; with
    --goal, context-bracket. With --crn or --cases, the first two are --paired.

    \b
    Example:
      rands-fast select --budget 300 --minimize --factor nurses=2,3,4 --jobs 4 \\
          --command 'python examples/clinic.py --nurses {nurses} --seed {seed}'
    """
    _require_own_files(flags)
    limits = Limits.of(_seconds(flags["time_limit"]), flags["on_failure"])
    record = _record(procedure, flags)
    start = _start(procedure, flags)
    command = Command(flags["command"], record.designs, flags["result_file"], record.cases, not record.deterministic)
    jobs = checks.whole("jobs", flags["jobs"], 1, _MOST_JOBS)
    retries = checks.whole("retries", flags["retries"], 0, 1000)
    timeout = None if flags["timeout"] is None else checks.real("timeout", flags["timeout"], 0, 1e9, ends="(]")
    program = Program(command, Picker(flags["pattern"], flags["key"], record.needs), Patience(timeout, retries))
    if not command.tells_apart:
        click.echo("Warning: some designs get the same command; does it lack a {column}?", err=True)
    if flags["dry_run"]:
        record = going_on(record, start)
        record.history.is_timed = limits.seconds is not None
        _dry_run(command, driver_for(record))
        return
    if len(name := command.arguments[0]) == 1 and not located(name[0]):
        raise InputError(f"the command's program {name[0]!r} is not found, or may not be run")
    processes.make_room_for(jobs)
    seed = seed_of if command.has_seed else call_of
    try:
        with ThreadPoolExecutor(jobs) as pool:
            workers = Workers.of(pool, flags["lookahead"] or 0)
            selection, record = run_selection(record, program, workers, start, limits, flags["progress"])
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
    path = flags["checkpoint"]
    depth = checks.whole("lookahead", flags["lookahead"], 0, MOST_LOOKAHEAD)
    with checkpoint.locked(path):
        is_planned = bool(procedure or flags["factor"] or flags["systems"])
        if is_planned:
            driver = driver_for(going_on(_record(procedure, flags), _start(procedure, flags)))
        elif not path.exists():
            raise InputError(f"{path} does not exist; to begin, name a procedure and the designs")
        elif extra := options.given(
            flags,
            flags.keys()
            - {"checkpoint", "out", "lookahead", "log", "delimiter", "encoding", "sheet", *handing_over.NAMES},
        ):
            raise InputError(f"{path} holds the settings, so leave out --{min(extra).replace('_', '-')}")
        else:
            driver = driver_for(checkpoint.load(path, None, None, runs_code=True))
        if driver.done:
            if is_planned:
                checkpoint.save(driver.record, path)
            _finish(driver.result(), driver.record, flags)
            return
        needed = driver.pending()
        wanted = itertools.chain(driver.requests(), driver.ahead(depth))
        requests = sorted(itertools.islice(wanted, writing.most_rows(driver.record)))
        copy = writing.write_requests(flags["out"], driver.record, requests, {} if is_planned else flags)
        if is_planned:
            checkpoint.save(driver.record, path)
    fill = shlex.join(["rands-fast", "tell", str(flags["out"]), "--checkpoint", str(path)])
    text = f"Wrote {counted(len(requests), 'replication')} to {flags['out']}"
    if needed > len(requests):
        text += f", the first of the {needed:,} that this stage needs"
    if copy:
        text += f"; the last sheet, with what you added, is now {copy}"
    names = value_columns(driver.record)
    columns = f"{' and '.join(names)} {'columns' if len(names) > 1 else 'column'}"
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
        driver = driver_for(record)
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
    text = f"{told}. {counted(survivors, 'survivor')}; this stage needs {needed:,} more: ask lists them."
    if so_far := driver.so_far():
        text = f"{text[:-1]}; {record.procedure.facts.goal.so_far(*so_far)}."
    options.say(text, {"done": False, "new": len(new), "needed": needed, "survivors": survivors}, flags)
    if flags["log"]:
        writing.write_log(flags["log"], record, None, seed_of)
