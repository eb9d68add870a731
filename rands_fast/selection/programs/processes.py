"""Child processes: reading all that they print, and ending them with all that they started."""

import contextlib
import os
import select
import signal
import subprocess
import sys
import time
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from rands_fast.support.checks import InputError

Child = subprocess.Popen[bytes]
MOST_OUTPUT = 16_000_000
"""Only so many bytes are kept, from the end of a call's output."""
QUIET_SECONDS = 2.0
"""Once a child has ended, a process that still holds its output may be silent for so long ..."""
LONGEST_LINGERING = 30.0
"""... and may go on printing for so long."""
_LOOK_EVERY = 0.02  # seconds, to see whether the child has ended
_FILES_FOR_A_CALL = 3
_FILES_OF_OUR_OWN = 64


@dataclass
class Printed:
    """The end of what came through one pipe."""

    most: int
    data: bytearray = field(default_factory=bytearray)
    cut: bool = False
    ended: bool = False

    def read(self, descriptor: int) -> None:
        piece = os.read(descriptor, 1 << 16)
        self.data += piece
        self.ended = not piece
        if len(self.data) > self.most:
            del self.data[: -self.most]
            self.cut = True

    def text(self) -> str:
        """From the first whole line. PowerShell writes UTF-16."""
        encoding = "utf-16" if self.data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        text = self.data.decode(encoding, errors="replace").replace("\r\n", "\n")
        return text.partition("\n")[2] or f"...{text}" if self.cut else text


if sys.platform == "win32":
    import _winapi
    import msvcrt

    def _has_news(descriptor: int) -> bool:
        try:
            return bool(_winapi.PeekNamedPipe(msvcrt.get_osfhandle(descriptor), 0)[0])
        except OSError:  # it has ended
            return True

    def _readable(descriptors: Collection[int], seconds: float) -> list[int]:
        """Windows cannot wait on a pipe, so look ever less often."""
        pause = 2e-4
        while not (ready := list(filter(_has_news, descriptors))) and pause < seconds:
            time.sleep(pause)
            pause *= 2
        return ready

    def make_room_for(jobs: int) -> None:
        """The limit is fixed, at 8,192."""
        _require_room(jobs, 8192)

else:
    import resource

    def _readable(descriptors: Collection[int], seconds: float) -> list[int]:
        poll = select.poll()
        for descriptor in descriptors:
            poll.register(descriptor, select.POLLIN)
        return [descriptor for descriptor, _ in poll.poll(1000 * seconds)]

    def make_room_for(jobs: int) -> None:
        """Raise the limit on open files as far as so many calls need."""
        (soft, hard) = resource.getrlimit(resource.RLIMIT_NOFILE)
        needed = _FILES_FOR_A_CALL * jobs + _FILES_OF_OUR_OWN
        if soft != resource.RLIM_INFINITY and soft < needed:
            _require_room(jobs, needed if hard == resource.RLIM_INFINITY else hard)
            resource.setrlimit(resource.RLIMIT_NOFILE, (needed, hard))


def _require_room(jobs: int, limit: int) -> None:
    most = (limit - _FILES_OF_OUR_OWN) // _FILES_FOR_A_CALL
    if jobs > max(most, 1):
        raise InputError(
            f"--jobs {jobs} needs more open files than the limit of {limit:,} (ulimit -n); use up to {max(most, 1)}"
        )


def read_to_end(child: Child, out: Printed, errors: Printed) -> bool:
    """Until the child has ended and its output is closed. False if something was still printing when time ran out."""
    assert child.stdout and child.stderr
    with child.stdout, child.stderr:
        pipes = {child.stdout.fileno(): out, child.stderr.fileno(): errors}
        ended_at = None
        heard_at = 0.0
        while still_open := [descriptor for descriptor, printed in pipes.items() if not printed.ended]:
            ready = _readable(still_open, _LOOK_EVERY)
            for descriptor in ready:
                pipes[descriptor].read(descriptor)
            if child.poll() is None:
                continue
            now = time.monotonic()
            if ended_at is None or child.stdout.fileno() in ready:
                ended_at = ended_at or now
                heard_at = now
            if (not ready and (out.ended or child.returncode)) or now > heard_at + QUIET_SECONDS:
                break
            if now > ended_at + LONGEST_LINGERING:
                return False
    child.wait()
    return True


class _Seen(NamedTuple):
    process: Any
    parent: int
    began: float


def _everybody() -> dict[int, _Seen]:
    """Not by `process_iter`, whose cache takes a new process for an old one with its number."""
    import psutil

    found = {}
    for pid in psutil.pids():
        with contextlib.suppress(psutil.Error):
            process = psutil.Process(pid)
            found[pid] = _Seen(process, process.ppid(), process.create_time())
    return found


def families(children: Collection[Child]) -> list[Any]:
    """The children and their descendants, with those that have a process group of their own or have lost a parent."""
    everybody = _everybody() if children else {}
    # Once a child has been waited for, a process with its number is a stranger.
    roots = {child.pid for child in children if child.returncode is None or child.pid not in everybody}
    found = {pid: seen for pid, seen in everybody.items() if pid in roots or _session(pid) in roots}

    def is_offspring(seen: _Seen) -> bool:
        """On Windows an orphan keeps its parent's number, which a later process may have."""
        return seen.parent in found and seen.began >= found[seen.parent].began

    while more := {pid: seen for pid, seen in everybody.items() if pid not in found and is_offspring(seen)}:
        found |= more
    return [seen.process for seen in found.values()]


def _session(pid: int) -> int | None:
    with contextlib.suppress(OSError, AttributeError):
        return os.getsid(pid)
    return None


def end(processes: Iterable[Any], politely: bool = False) -> None:
    import psutil

    for process in processes:
        with contextlib.suppress(psutil.Error, OSError):
            process.send_signal(signal.SIGTERM) if politely else process.kill()
