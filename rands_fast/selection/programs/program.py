"""A program as the simulator: one child process for each replication."""

import contextlib
import functools
import hashlib
import shlex
import shutil
import subprocess
import tempfile
import threading
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rands_fast.selection.driver import Request
from rands_fast.selection.programs import processes
from rands_fast.selection.programs.command import Command, located
from rands_fast.selection.programs.output import Picker, Unreadable
from rands_fast.selection.programs.overlaps import Overlaps
from rands_fast.selection.programs.processes import MOST_OUTPUT, Child, Printed
from rands_fast.selection.record import Record
from rands_fast.selection.source import Source
from rands_fast.support.checks import InputError
from rands_fast.support.printing import printable
from rands_fast.user_code.fingerprint import FILE

_MOST_HASHED = 20_000_000
_MOST_FILES = 2_000
_TIME_TO_TIDY = 0.5  # seconds between asking a child to end and killing it
_HELD_OPEN = (
    "the command leaves a process behind that holds its output, so each call takes what was printed "
    f"until {processes.QUIET_SECONDS:g} s of silence. Wait for that process, or send its output elsewhere"
)


class _Failed(Exception):
    """Its arguments are the cause, and further lines of explanation."""


@dataclass(frozen=True)
class Patience:
    timeout: float | None = None
    retries: int = 0


class Program(Source):
    stoppable = True
    without_file = "With --checkpoint, finished calls are kept."

    def __init__(self, command: Command, picker: Picker, patience: Patience) -> None:
        self._command = command
        self._picker = picker
        self._patience = patience
        self._children: set[Child] = set()
        self._ended: set[Child] = set()
        self._changed = threading.Condition()
        self._stopped = False
        self._overlaps = Overlaps()

    def task(self, record: Record, request: Request) -> tuple[Any, ...]:
        return self._overlaps.checked, functools.partial(self._call, record), request, record.name

    def _call(self, record: Record, request: Request) -> float:
        """Another try has the same seed: a new one would favour the outcomes that do not crash."""
        for _ in range(self._patience.retries):
            with contextlib.suppress(_Failed):
                return self._try(record, request, is_last=False)
        return self._try(record, request, is_last=True)

    def _try(self, record: Record, request: Request, is_last: bool) -> float:
        folder = tempfile.mkdtemp(prefix="rands-fast-") if self._command.has_folder else ""
        values = self._command.values(record, request, folder)
        out = Printed(MOST_OUTPUT)
        errors = Printed(2000)
        is_kept = False
        try:
            self._run(self._command.for_the_system(values), out, errors)
            if result_file := self._command.result_file(values):
                out = _read(result_file)
            elif not out.ended:
                warnings.warn(_HELD_OPEN, stacklevel=1)
            return record.checked(*request, self._picker(out.text())) if record.needs else self._picker(out.text())
        except (_Failed, Unreadable, InputError) as error:
            lines = [f"  command: {printable(shlex.join(self._command.filled(values)))}"]
            if is_kept := bool(folder) and is_last and not self._stopped:
                lines.append(f"  its folder is kept: {folder}")
            if last := errors.text().strip().splitlines()[-10:]:
                lines += ["  the end of its standard error:", *(f"  | {printable(line)}" for line in last)]
            raise _Failed(str(error), lines) from None
        finally:
            if folder and not is_kept:
                shutil.rmtree(folder, ignore_errors=True)

    def _start(self, arguments: list[str] | str) -> Child:
        pipe = subprocess.PIPE
        with self._changed:
            if self._stopped:
                raise _Failed("it was not started")
            try:
                child = subprocess.Popen(
                    arguments, bufsize=0, stdin=subprocess.DEVNULL, stdout=pipe, stderr=pipe, start_new_session=True
                )
            except OSError as error:
                raise _Failed(f"it could not be started ({error.strerror})") from None
            self._children.add(child)
        return child

    def _run(self, arguments: list[str] | str, out: Printed, errors: Printed) -> None:
        child = self._start(arguments)
        timeout = self._patience.timeout
        late = threading.Event()

        def time_out() -> None:
            late.set()
            processes.end(processes.families([child]))

        timer = threading.Timer(timeout or 0, time_out)
        if timeout:
            timer.start()
        try:
            is_whole = processes.read_to_end(child, out, errors)
        finally:
            timer.cancel()
            with self._changed:
                self._children.remove(child)
                self._changed.notify_all()
        if child in self._ended:
            raise _Failed("it was stopped")  # whatever it printed, it may not have finished
        if late.is_set():
            raise _Failed(f"it timed out after {timeout:g} s")
        if child.returncode or not is_whole:
            processes.end(processes.families([child]))
            raise _Failed(_ending(child.returncode))

    def stop(self, grace: float) -> None:
        with self._changed:
            self._stopped = True
            try:
                self._changed.wait_for(lambda: not self._children, grace)
            finally:
                ending = set(self._children)
                self._ended |= ending
                family = processes.families(ending) if ending else []
                try:
                    processes.end(family, politely=True)
                    self._changed.wait_for(lambda: not self._children, _TIME_TO_TIDY)
                finally:
                    processes.end([*family, *processes.families(ending)] if ending else [])

    def explain(self, error: Exception, record: Record, request: Request) -> str:
        cause, lines = error.args if isinstance(error, _Failed) else (str(error) or repr(error), [])
        tries = f", {self._patience.retries + 1} times" if self._patience.retries else ""
        return "\n".join([printable(f"the command failed for {record.name(*request)}{tries}: {cause}"), *lines, ""])

    def why_constant(self) -> str | None:
        return self._picker.why_constant()

    def digests(self, record: Record) -> dict[str, str]:
        """Of the command, and of the program and any files that its arguments name."""
        words = dict[str, None]()
        for system in range(min(len(record.systems), _MOST_FILES)):
            program, *rest = self._command.filled(self._command.values(record, Request(system, 0)))
            words |= dict.fromkeys([located(program) or program, *rest, *(word.partition("=")[2] for word in rest)])
        settings = self._picker.settings + "".join(self._command.result_pieces)
        found = {"command": _digest(repr((self._command.arguments, settings)).encode())}
        for word in words:
            with contextlib.suppress(OSError):
                if (path := Path(word)).is_file() and (status := path.stat()).st_size:
                    large = status.st_size > _MOST_HASHED
                    content = repr((status.st_size, status.st_mtime)).encode() if large else path.read_bytes()
                    found[FILE + word] = _digest(content)
        return found


def _ending(status: int) -> str:
    if status == 0:
        return f"it ended, but left a process that was still printing {processes.LONGEST_LINGERING:g} s later"
    return f"it was ended by signal {-status}" if status < 0 else f"it ended with exit status {status}"


def _read(path: Path) -> Printed:
    if not path.is_file():
        raise _Failed(f"it did not write {path.name} in its folder")
    with path.open("rb") as file:
        start = file.seek(max(path.stat().st_size - MOST_OUTPUT, 0))
        return Printed(MOST_OUTPUT, bytearray(file.read()), cut=start > 0)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
