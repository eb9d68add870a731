"""Finished chunks, in SQLite. The open database is also the lock on its folder, which the system frees on any exit."""

import contextlib
import json
import sqlite3
import time
import zlib
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from rands_fast.engine.tally import Histogram, Moments, Tally, with_cubes_from
from rands_fast.support.checks import InputError

FORMAT = 1
FILE = "study.sqlite"
_APPLICATION = 0x52534654
_COMMIT_EVERY_SECONDS = 0.5
_COUNTS = ("n", "correct", "good", "truncated", "covered", "unacceptable", "none", "ties_to_first", "ties_to_others")
_MOMENTS = ("observations", "gap", "subset", "switches")


def encode(tally: Tally) -> bytes:
    """A line of JSON, a CRC-32 before it, and after it the occupied bins, their counts, the usage and its cubes, as
    little-endian. A count that is missing is 0, and the keys "cubes" and "usage" are optional.
    """
    bins = tally.histogram.bins
    head = {name: getattr(tally, name) for name in _COUNTS} | {"bins": len(bins)}
    moments = {name: getattr(tally, name) for name in _MOMENTS}
    head |= {name: [str(each.total), str(each.squares)] for name, each in moments.items()}
    head["cubes"] = {name: str(each.cubes) for name, each in moments.items() if each.cubes is not None}
    head["usage"] = len(tally.usage)
    arrays = bins.astype("<u4"), tally.histogram.counts.astype("<u4"), np.r_[tally.usage, tally.cubes].astype("<i8")
    body = b"".join([json.dumps(head).encode(), b"\n", *(array.tobytes() for array in arrays)])
    return zlib.crc32(body).to_bytes(4, "little") + body


def decode(data: bytes) -> Tally | None:
    """None if it is damaged."""
    if zlib.crc32(data[4:]).to_bytes(4, "little") != data[:4] or len(data) == 4:
        return None
    line, _, arrays = data[4:].partition(b"\n")
    head = json.loads(line)
    histogram = Histogram(*np.frombuffer(arrays, "<u4", 2 * head["bins"]).reshape(2, -1).astype(np.int64))
    usage = np.frombuffer(arrays, "<i8", offset=8 * head["bins"]).astype(np.int64)
    usage, usage_cubes = np.split(usage, [head.get("usage", len(usage))])
    cubes = {name: Fraction(text) for name, text in head.get("cubes", {}).items()}
    parts: dict[str, Any] = {name: head.get(name, 0) for name in _COUNTS}
    parts |= {name: Moments(Fraction(head[name][0]), Fraction(head[name][1]), cubes.get(name)) for name in _MOMENTS}
    if "observations" not in cubes:
        parts["observations"] = with_cubes_from(histogram, parts["observations"])
    return Tally(**parts, histogram=histogram, usage=usage, cubes=usage_cubes)


class Store:
    def __init__(self, folder: Path) -> None:
        self.path, self._committed = folder / FILE, time.monotonic()
        folder.mkdir(parents=True, exist_ok=True)
        with self._explained():
            self._db = sqlite3.connect(self.path, timeout=0)
        try:
            with self._explained():
                self._open()
        except BaseException:
            self._db.close()
            raise

    def _open(self) -> None:
        db = self._db
        db.execute("PRAGMA locking_mode = EXCLUSIVE")
        db.execute("BEGIN EXCLUSIVE")
        application, version = (
            db.execute(f"PRAGMA {name}").fetchone()[0] for name in ("application_id", "user_version")
        )
        if db.execute("SELECT count(*) FROM sqlite_master").fetchone()[0] == 0:
            db.execute(f"PRAGMA application_id = {_APPLICATION}")
            db.execute(f"PRAGMA user_version = {FORMAT}")
            db.execute("CREATE TABLE settings (name TEXT PRIMARY KEY, value TEXT)")
            db.execute(
                "CREATE TABLE chunks (cell TEXT, first INTEGER, count INTEGER, "
                "tally BLOB, PRIMARY KEY (cell, first, count))"
            )
        elif application != _APPLICATION:
            raise InputError(f"{self.path} is not a store of rands-fast; choose another folder")
        elif version > FORMAT:
            raise InputError(f"{self.path} has format {version}, and this release reads up to {FORMAT}: upgrade")
        db.commit()

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            code = getattr(error, "sqlite_errorname", "")
            if code.startswith("SQLITE_BUSY"):
                raise InputError(
                    f"another run is using {self.path.parent}; wait for it, or choose another folder"
                ) from None
            if code.startswith(("SQLITE_NOTADB", "SQLITE_CORRUPT")):
                raise InputError(
                    f"{self.path} is damaged ({error}); move it away to compute the study afresh"
                ) from None
            advice = "Check the disk's space and permissions; the same command then goes on from what was stored"
            raise OSError(f"cannot write {self.path}: {error}. {advice}") from None

    def setting(self, name: str, default: str) -> str:
        """The stored value; the default becomes it if there is none."""
        with self._explained():
            self._db.execute("INSERT OR IGNORE INTO settings VALUES (?, ?)", (name, default))
            self._db.commit()
            return str(self._db.execute("SELECT value FROM settings WHERE name = ?", (name,)).fetchone()[0])

    def recall(self, cell: str, macroreps: int) -> tuple[Tally, list[tuple[int, int]]]:
        """What is stored of the cell's first macro-replications, and the ranges that are missing."""
        total, missing, reached = Tally(), [], 0
        query = "SELECT first, tally FROM chunks WHERE cell = ? AND first + count <= ? ORDER BY first, count DESC"
        with self._explained():
            for first, data in self._db.execute(query, (cell, macroreps)):
                if first >= reached and (tally := decode(data)):
                    missing.append((reached, first))
                    total, reached = total + tally, first + tally.n
        return total, [(first, stop) for first, stop in [*missing, (reached, macroreps)] if first < stop]

    def add(self, cell: str, first: int, tally: Tally) -> None:
        with self._explained():
            self._db.execute("INSERT OR REPLACE INTO chunks VALUES (?, ?, ?, ?)", (cell, first, tally.n, encode(tally)))

    def commit(self, *, force: bool = False) -> None:
        if force or time.monotonic() > self._committed + _COMMIT_EVERY_SECONDS:
            with self._explained():
                self._db.commit()
            self._committed = time.monotonic()

    def close(self) -> None:
        try:
            self.commit(force=True)
        finally:
            self._db.close()
