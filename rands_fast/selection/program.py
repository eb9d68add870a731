"""A program as the simulator: one child process for each replication."""

import contextlib
import hashlib
import os
import shlex
import shutil
import signal
import subprocess
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from rands_fast._fingerprint import FILE
from rands_fast._tables import printable
from rands_fast.selection.calls import Source
from rands_fast.selection.command import Command
from rands_fast.selection.driver import Request
from rands_fast.selection.output import Unreadable
from rands_fast.selection.record import Record
from rands_fast.selection.seeds import seed_of

MOST_OUTPUT = 16_000_000
"""Only so many bytes are read, from the end of a call's output."""
_MOST_HASHED = 20_000_000
_MOST_FILES = 2_000
_TIME_TO_TIDY = 0.5  # seconds between asking a child to end and killing it


class _Failed(Exception):
    pass


def _tail(file: IO[bytes], most: int) -> str:
    start = file.seek(max(file.seek(0, os.SEEK_END) - most, 0))
    text = file.read().decode(errors="replace").replace("\r\n", "\n").lstrip("\ufeff")
    return text.partition("\n")[2] or f"...{text}" if start else text


def _end(child: subprocess.Popen[bytes], politely: bool = False) -> None:
    """With everything that it started."""
    with contextlib.suppress(OSError):
        if hasattr(os, "killpg"):
            os.killpg(child.pid, signal.SIGTERM if politely else signal.SIGKILL)
        else:
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(child.pid)], capture_output=True)


class Program(Source):
    stoppable = True
    without_file = "With --checkpoint, finished calls are kept."

    def __init__(
        self, command: Command, pick: Callable[[str], float], picking: str, timeout: float | None, retries: int
    ) -> None:
        self._command, self._pick, self._picking, self._timeout, self._retries = (
            command,
            pick,
            picking,
            timeout,
            retries,
        )
        self._children: set[subprocess.Popen[bytes]] = set()
        self._ended: set[subprocess.Popen[bytes]] = set()
        self._changed, self._stopped = threading.Condition(), False

    def arguments(self, record: Record, request: Request) -> list[str]:
        own = {"seed": str(seed_of(record, *request)), "replication": str(request.replication)}
        return self._command.filled(dict(record.systems[request.system]) | own)

    def task(self, record: Record, request: Request) -> tuple[Any, ...]:
        return self._call, self.arguments(record, request)

    def _call(self, arguments: list[str]) -> float:
        """Another try has the same seed: a new one would favour the outcomes that do not crash."""
        for _ in range(self._retries):
            with contextlib.suppress(_Failed):
                return self._try(arguments)
        return self._try(arguments)

    def _try(self, arguments: list[str]) -> float:
        with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as errors:  # a pipe could be held open for ever
            try:
                self._run(arguments, out, errors)
                return self._pick(_tail(out, MOST_OUTPUT))
            except (_Failed, Unreadable) as error:
                lines = [f"  | {printable(line)}" for line in _tail(errors, 2000).strip().splitlines()[-10:]]
                raise _Failed(str(error), ["  the end of its standard error:", *lines] if lines else []) from None

    def _run(self, arguments: list[str], out: IO[bytes], errors: IO[bytes]) -> None:
        with self._changed:
            if self._stopped:
                raise _Failed("it was not started")
            try:
                child = subprocess.Popen(
                    arguments, stdin=subprocess.DEVNULL, stdout=out, stderr=errors, start_new_session=True
                )
            except OSError as error:
                raise _Failed(f"it could not be started ({error.strerror})") from None
            self._children.add(child)
        late = threading.Event()
        timer = threading.Timer(self._timeout or 0, lambda: (late.set(), _end(child)))  # type: ignore[func-returns-value]
        if self._timeout:
            timer.start()
        status = child.wait()
        timer.cancel()
        with self._changed:
            self._children.remove(child)
            self._changed.notify_all()
            if child in self._ended:
                raise _Failed("it was stopped")  # whatever it printed, it may not have finished
        if status:
            _end(child)
            cause = f"it was ended by signal {-status}" if status < 0 else f"it ended with exit status {status}"
            raise _Failed(f"it timed out after {self._timeout:g} s" if late.is_set() else cause)

    def stop(self, grace: float) -> None:
        with self._changed:
            self._stopped = True
            try:
                self._changed.wait_for(lambda: not self._children, grace)
            finally:
                ending = {child for child in self._children if child.returncode is None}
                self._ended |= ending
                try:
                    for child in ending:
                        _end(child, politely=True)
                    self._changed.wait_for(lambda: not self._children, _TIME_TO_TIDY)
                finally:
                    for child in ending:
                        _end(child)

    def explain(self, error: Exception, record: Record, request: Request) -> str:
        cause, lines = error.args if isinstance(error, _Failed) else (repr(error), [])
        tries = f", {self._retries + 1} times" if self._retries else ""
        first = printable(f"the command failed for {record.name(*request)}{tries}: {cause}")
        return "\n".join([first, f"  command: {printable(shlex.join(self.arguments(record, request)))}", *lines, ""])

    def digests(self, record: Record) -> dict[str, str]:
        """Of the command, and of the program and any files that its arguments name."""
        words = dict[str, None]()
        for system in range(min(len(record.systems), _MOST_FILES)):
            program, *rest = self.arguments(record, Request(system, 0))
            words |= dict.fromkeys(
                [shutil.which(program) or program, *rest, *(word.partition("=")[2] for word in rest)]
            )
        found = {"command": _digest(repr((self._command.arguments, self._picking)).encode())}
        for word in words:
            with contextlib.suppress(OSError):
                if (path := Path(word)).is_file() and (status := path.stat()).st_size:
                    large = status.st_size > _MOST_HASHED
                    found[FILE + word] = _digest(
                        repr((status.st_size, status.st_mtime)).encode() if large else path.read_bytes()
                    )
        return found


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
