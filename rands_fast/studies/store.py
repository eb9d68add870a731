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


def encode(tally: Tally) -> bytes:
    """A line of JSON, a CRC-32 before it, and after it the occupied bins, their counts, the usage and its cubes, as
    little-endian. Each outcome is under its key. "cubes" and "usage" are optional.
    """
    bins = tally.histogram.bins
    moments = {key: total for key, total in tally.sums.items() if isinstance(total, Moments)}
    head: dict[str, Any] = {"n": tally.n, "bins": len(bins), **tally.sums}
    head |= {name: [str(each.total), str(each.squares)] for name, each in moments.items()}
    head |= {key: {"counts": each.tolist()} for key, each in tally.sums.items() if isinstance(each, np.ndarray)}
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
    n_bins = head.pop("bins")
    histogram = Histogram(*np.frombuffer(arrays, "<u4", 2 * n_bins).reshape(2, -1).astype(np.int64))
    usage = np.frombuffer(arrays, "<i8", offset=8 * n_bins).astype(np.int64)
    usage, usage_cubes = np.split(usage, [head.pop("usage", len(usage))])
    cubes = {key: Fraction(text) for key, text in head.pop("cubes", {}).items()}
    n = head.pop("n")
    sums: dict[str, Any] = {
        key: Moments(Fraction(total[0]), Fraction(total[1]), cubes.get(key)) if isinstance(total, list) else total
        for key, total in head.items()
    }
    sums |= {key: np.array(total["counts"], np.int64) for key, total in head.items() if isinstance(total, dict)}
    if "observations" not in cubes:
        sums["observations"] = with_cubes_from(histogram, sums["observations"])
    return Tally(n, sums, histogram, usage, usage_cubes)


class Store:
    def __init__(self, folder: Path) -> None:
        self.path = folder / FILE
        self._committed = time.monotonic()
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
        total = Tally()
        missing = []
        reached = 0
        query = "SELECT first, tally FROM chunks WHERE cell = ? AND first + count <= ? ORDER BY first, count DESC"
        with self._explained():
            for first, data in self._db.execute(query, (cell, macroreps)):
                if first >= reached and (tally := decode(data)):
                    missing.append((reached, first))
                    total = total + tally
                    reached = first + tally.n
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
