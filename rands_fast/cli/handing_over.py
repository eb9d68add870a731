"""How the result of select, ask, tell and screen is shown and saved."""

import os
import shlex
import subprocess
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import click

from rands_fast.cli import help, options
from rands_fast.drawing.findings import Findings, in_full, write_csv
from rands_fast.support.checks import InputError
from rands_fast.support.saving import require_writable

FILE = click.Path(dir_okay=False, path_type=Path)
_WRITTEN = ("out", "log", "csv", "report")

flags = options.together(
    click.option("--all", "shows_all", is_flag=True, help="Print every system, and not just the contenders."),
    click.option("--csv", type=FILE, help="Write a row for each system."),
    click.option("--report", type=FILE, help="Write an HTML page to hand over."),
    options.as_json,
)
NAMES = ("shows_all", "csv", "report", "as_json")


def require_own_files(given: dict[str, Any], others: Iterable[Any]) -> None:
    """Before any work is done: none that is written may be another of those named, or be unwritable."""
    taken = {Path(path).resolve(): path for path in others if path}
    for name in filter(given.get, _WRITTEN):
        path = given[name].resolve()
        if path in taken:
            raise InputError(f"--{name} would overwrite {taken[path]}; give it a file of its own")
        if not path.parent.is_dir():
            raise InputError(f"--{name} {given[name]}: no such folder")
        try:
            require_writable(given[name])
        except OSError as error:
            raise InputError(f"--{name} {given[name]} cannot be written: {error.strerror}") from None
        taken[path] = given[name]
    if given["csv"] and given["csv"].suffix.lower() in (".xlsx", ".xls", ".ods", ".parquet"):
        raise InputError(f"--csv writes text, so end the name {given['csv']} with .csv")


def _command(seed: int | None) -> str:
    context = click.get_current_context()
    words = ["rands-fast", str(context.info_name), *context.meta[help.WORDS]]
    if seed is not None and context.params.get("seed", 0) is None and context.info_name == "select":
        words += ["--seed", str(seed)]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def hand_over(result: Findings, given: dict[str, Any], seed: int | None = None) -> None:
    options.emit(in_full(result) if given["shows_all"] else result, given)
    if given["csv"]:
        write_csv(result, given["csv"])
    if given["report"]:
        result.report(given["report"], _command(seed))
        click.echo(f"Saved {given['report']}", err=True)
