"""A record on disk, and the guards that keep it whole: a lock, a journal, and saving on signals."""

import contextlib
import errno
import json
import os
import secrets
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from rands_fast import catalogue
from rands_fast._version import __version__
from rands_fast.data.designs import recognised
from rands_fast.data.sources.files import decode, read_bytes
from rands_fast.procedures.any_time.pairing import is_paired
from rands_fast.procedures.base import Procedure
from rands_fast.selection.cells import restored_cells
from rands_fast.selection.history import History
from rands_fast.selection.measures import Objective, plain_of
from rands_fast.selection.record import Record, comparable, in_column_order
from rands_fast.support import checks
from rands_fast.support.checks import InputError
from rands_fast.support.saving import write_whole

KIND, FORMAT = "rands-fast selector", 4
"""Each is written in the earliest format that can hold it: 2 has named measures, 3 has
exact constraints, cases, probabilities and a history, and 4 has paired and deterministic runs.
"""
_RULES = 2
"""Of the open procedures' choice of whom to sample. It rises when a correction changes that for some data."""
_MOST_BYTES = 2_000_000_000
_SYNC_SECONDS = 2.0
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP, errno.EINVAL)
_ENDINGS = ("SIGTERM", "SIGHUP", "SIGUSR1", "SIGUSR2", "SIGXCPU")
"""What batch schedulers send at a job's limit, or shortly before."""


def _restored(saved: Any) -> Any:
    return tuple(map(_restored, saved)) if isinstance(saved, list) else saved


def _journal_path(path: Path) -> Path:
    real = path.resolve()
    return real.with_name(f"{real.name}.journal")


class Journal:
    """The observations since the last save, a line each as they come, so that even a kill loses none.

    Its first line is a token that the saved file holds too. A journal left by any other run is thereby ignored.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._token = f"rands-fast journal 1 {secrets.token_hex(8)}"
        self._file: Any = None
        self._syncing: threading.Timer | None = None

    def save(self, record: Record) -> None:
        save(record, self._path, self._token)
        self._file = self._file or _journal_path(self._path).open("ab", buffering=0)
        self._file.truncate(0)
        self._file.write(f"{self._token}\n".encode())

    def note(self, system: int, replication: int, value: float) -> None:
        if self._file:
            self._file.write(f"[{system}, {replication}, {json.dumps(plain_of(value))}]\n".encode())
            if self._syncing is None:
                self._syncing = threading.Timer(_SYNC_SECONDS, self._sync)
                self._syncing.daemon = True
                self._syncing.start()

    def _sync(self) -> None:
        """Against the loss of the machine. It is on a timer, since the next call may take hours."""
        self._syncing = None
        with contextlib.suppress(OSError, ValueError):  # it may have been closed
            os.fsync(self._file.fileno())

    def close(self, record: Record) -> None:
        if syncing := self._syncing:
            syncing.cancel()
        if self._file:
            self._file.close()
        save(record, self._path)
        _journal_path(self._path).unlink(missing_ok=True)


def _noted(path: Path, token: str | None) -> Iterator[Any]:
    """Up to the first line that a crash cut short."""
    journal = _journal_path(path)
    if token and journal.exists():
        first, *lines = read_bytes(journal, _MOST_BYTES).split(b"\n")
        with contextlib.suppress(ValueError):
            yield from map(json.loads, lines if first == token.encode() else ())


def _format_of(record: Record) -> int:
    if record.deterministic or is_paired(record.procedure):
        return 4
    if record.objective.columns or record.cases or record.history or record.procedure.facts.is_open:
        return 3
    return 2 if record.needs else 1


def _objective(saved: dict[str, Any], k: int) -> Objective:
    def checked(values: Any) -> Any:
        return None if values is None else checks.per_system("a column of its designs", values, k).tolist()

    columns = {name: checked(values) for name, values in saved.get("known_constraints", {}).items()}
    return Objective(saved.get("objective"), checked(saved.get("known_objective")), columns)


def save(record: Record, path: str | os.PathLike[str], journal: str | None = None) -> None:
    early = [[i, j, plain_of(value)] for (i, j), value in record.early.items() if j >= len(record.values[i])]
    values = [list(map(plain_of, row)) for row in record.values] if record.needs else record.values
    content = {"kind": KIND, "format": _format_of(record), "version": __version__}
    content |= record.settings() | {"origin": record.origin}
    if record.history:
        content |= record.history.to_dict()
    if record.procedure.facts.is_open and not record.has_older_rules:
        content["rules"] = _RULES
    if journal:
        content["journal"] = journal
    if record.reference:
        content["reference"] = record.reference
    write_whole(Path(path), json.dumps(content | {"observations": values, "out_of_order": early}, default=int))


def _procedure(saved: dict[str, Any], path: Path, runs_code: bool) -> Procedure:
    values = dict(saved["procedure"])
    name = values.pop("name")
    if name in catalogue.PROCEDURES and "function" not in values:
        return catalogue.PROCEDURES[name](**values)
    if not (runs_code and saved.get("reference")):
        raise InputError(f"{path} was saved with your own procedure: pass it again as procedure=")
    maker = catalogue.maker("procedure", saved["reference"], path.parent)
    return catalogue.make_procedure(maker, {key: values[key] for key in catalogue.parameters(maker) if key in values})


def load(
    file: str | os.PathLike[str], systems: Sequence[Any] | None, procedure: Procedure | None, runs_code: bool = False
) -> Record:
    """With `runs_code`, it runs the file that a procedure of the user's own came from."""
    path = Path(file)
    text = decode(read_bytes(path, _MOST_BYTES), path)[0]
    try:
        saved = json.loads(text)
        if saved["kind"] != KIND:
            raise ValueError(f"its kind is {saved['kind']!r}")
        if saved["format"] > FORMAT:
            raise InputError(f"{path} has format {saved['format']}, and this release reads up to {FORMAT}: upgrade")
        procedure = procedure or _procedure(saved, path, runs_code)
        stored = recognised(list(_restored(saved["systems"])))
        cases = recognised(list(_restored(saved.get("cases", []))))
        if cases and procedure.facts.goal.needs_contexts:
            systems = restored_cells(stored, systems, cases)
        else:
            systems = stored if systems is None else in_column_order(systems, stored)
        checks.systems(len(systems), "k, the number of systems,", 1)
        options = checks.flag("minimize", saved["minimize"]), checks.seed(saved["seed"]), saved["max_observations"]
        history = saved["crn"], saved.get("origin"), saved.get("reference")
        record = Record(procedure, systems, *options, *history, objective=_objective(saved, len(systems)))
        record.cases = cases
        record.deterministic = checks.flag("deterministic", saved.get("deterministic", False))
        record.history = History.of(saved, len(systems))
        record.has_older_rules = procedure.facts.is_open and saved.get("rules") != _RULES
        now = json.loads(json.dumps(record.settings(), default=int))
        alike = comparable(now["systems"]) == comparable(saved["systems"])
        if not alike or now["procedure"] | saved["procedure"] != now["procedure"]:
            raise InputError(
                f"{path} was saved with other systems or another procedure: {saved['procedure']}. Of a plan that has "
                "begun, only the proofs of OpenBracket and ParetoBracket allow a change"
            )
        told = zip(saved["observations"], systems, strict=True)
        record.values = [[record.checked(i, j, x) for j, x in enumerate(row)] for i, (row, _) in enumerate(told)]
        for i, j, value in (*saved["out_of_order"], *_noted(path, saved.get("journal"))):
            if record.get(i, j) is None:
                record.add(i, j, value)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, IndexError, AttributeError, RecursionError) as error:
        raise InputError(f"{path} is not a saved selector, or is damaged ({type(error).__name__}: {error})") from None
    return record


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


@contextlib.contextmanager
def locked(path: Path) -> Iterator[None]:
    """The system frees the lock on any exit. On a file system that has no locks there is none, as a mere marker file
    would outlive a killed job and stop its successor.
    """
    real = path.resolve()
    if not real.parent.is_dir():
        raise FileNotFoundError(2, "No such folder", str(path))
    if real.exists() and not real.is_file():
        raise InputError(f"{path} is not a plain file, so it cannot keep a checkpoint")
    with real.with_name(f".{real.name}.lock").open("ab") as file:
        try:
            _lock(file.fileno())
        except (BlockingIOError, PermissionError):
            raise InputError(f"another selection is using {path}; wait for it, or choose another file") from None
        except OSError as error:
            if error.errno not in _NO_LOCKS:
                raise
        yield


@contextlib.contextmanager
def saving_on_signals(keep: Callable[[], None]) -> Iterator[None]:
    """Call `keep`, then do what the signal would have done. Python lets only the main thread handle signals."""
    process = os.getpid()
    previous = dict[int, Any]()

    def handle(number: int, frame: Any) -> None:
        try:
            if os.getpid() == process:  # and not a worker that was forked from it
                keep()
        finally:
            if callable(previous[number]):
                previous[number](number, frame)
            else:
                signal.signal(number, signal.SIG_DFL)
                signal.raise_signal(number)

    if threading.current_thread() is threading.main_thread():
        for number in (getattr(signal, name) for name in _ENDINGS if hasattr(signal, name)):
            if signal.getsignal(number) not in (signal.SIG_IGN, None):
                previous[number] = signal.getsignal(number)
                signal.signal(number, handle)
    try:
        yield
    finally:
        for number, handler in previous.items():
            if signal.getsignal(number) is handle:
                signal.signal(number, handler)
