"""Whether stored observations are what today's simulator and systems would give."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from rands_fast.selection.driver import Request
from rands_fast.selection.measures import are_close, plain_of
from rands_fast.selection.record import Record
from rands_fast.support.checks import InputError
from rands_fast.user_code.fingerprint import FILE, Fingerprint, Whole

_FEW = 8
_SHARE = 20  # beyond those few, one stored replication in so many may be repeated, to reach every system
_ANY = "any"
_IN_FLUX = "changed"


def _part(record: Record, system: int) -> str:
    return f"system {record.place(system).number}"


def fingerprint(simulator: Any, record: Record) -> dict[str, str] | None:
    """Digests by name: of the code, of each variable and file that it reaches, and of each system that is an object."""
    code, each = Fingerprint(), Whole()
    parts = {"simulator code": code.of(simulator).hex()[:16]}
    for i, system in enumerate(map(record.design, range(len(record.systems)))):
        if not isinstance(system, int | float):
            parts[_part(record, i)] = each.of(system).hex()[:8]
    if record.cases:
        parts["cases"] = each.of(record.cases).hex()[:8]
    return None if code.opaque or each.opaque else parts | each.parts | code.parts


def _same(a: float, b: float) -> bool:
    return are_close(a, b, 1e-12)  # a mended sum may round otherwise


class Origin:
    """A simulator may change its own variables, such as a count of calls. So each part has the digests that it had at
    the start and at the last save, and either will do. A file that changes in the course of a run may be an
    output or a mended script, so it matches nothing.
    """

    def __init__(self, digests: Callable[[Record], dict[str, str] | None], record: Record) -> None:
        self._digests = digests
        self._record = record
        self._now = digests(record)
        self._changed = self._differences(record.origin)
        self._first = {} if self._changed or not isinstance(record.origin, dict) else record.origin

    def _differences(self, stored: Any) -> set[str]:
        if self._now is None or not isinstance(stored, dict):
            return {_ANY}
        names = stored.keys() | self._now.keys()
        return {name for name in names if self._now.get(name, "-") not in str(stored.get(name)).split()}

    def update(self) -> None:
        start = self._now
        end = self._digests(self._record)
        if start is None or end is None:
            self._record.origin = None
            return
        origin = {}
        for name in sorted(start.keys() | end.keys() | self._first.keys()):
            digests = [*self._first.get(name, "").split()[:1], start.get(name, "-"), end.get(name, "-")]
            has_changed = name.startswith(FILE) and len(set(digests)) > 1
            origin[name] = _IN_FLUX if has_changed else " ".join(dict.fromkeys(digests))
        self._record.origin = origin

    def _probes(self) -> list[Request]:
        """Of as many systems as may be, those that have changed first, and spread over each one's replications."""
        record = self._record
        made = [range(record.history.from_a_table(i), len(values)) for i, values in enumerate(record.values)]
        stored = [i for i, replications in enumerate(made) if replications and i not in record.history.dropped]
        suspects = [i for i in stored if _part(record, i) in self._changed]
        if any(not name.startswith("system ") for name in self._changed):
            suspects += [
                i
                for i in np.random.default_rng(0).permutation(stored).tolist()
                if _part(record, i) not in self._changed
            ]
        most = max(_FEW, min(len(suspects), len(record) // _SHARE))
        shares = (0, 1, 0.5, 0.25, 0.75)  # the earliest and the latest, from before and after an edit, come first
        places = (
            Request(i, made[i][int(shares[(turn + n % 2) % 5] * (len(made[i]) - 1))])
            for turn in range(5)
            for n, i in enumerate(suspects[:most])
        )
        return [*dict.fromkeys([*places, *(Request(*place) for place in record.early)])][:most]

    def check_edits(self, repeat: Callable[[Request], float]) -> None:
        """At the end of a run: whether a file that was there at its start, and has changed, makes a difference."""
        start = self._now or {}
        end = self._digests(self._record) or {}
        self._changed = {name for name in start if name.startswith(FILE) and end.get(name, start[name]) != start[name]}
        if self._changed:
            self.check(repeat, f"{min(self._changed)} changed during the run, and part of the selection")

    def check(self, repeat: Callable[[Request], float], where: str) -> None:
        record = self._record
        if not self._changed or not len(record):
            return
        if record.crn is None:
            warnings.warn(f"the observations in {where} were told, not simulated, so they go unchecked", stacklevel=3)
            return
        for request in self._probes():
            stored = record.get(*request)
            value = repeat(request)
            if stored is None or _same(stored, value):
                continue
            own = record.values[request.system]
            tries = 2 if len(set(own)) == len(own) > 4 and value % 1 else 12  # discrete output may agree by chance
            if all(_same(value, repeat(request)) for _ in range(tries)):
                raise InputError(
                    f"{where} was made by another simulator or other systems: {record.name(*request)} gave "
                    f"{plain_of(stored)!r} and now gives {plain_of(value)!r}. It is left as it is. Start afresh with "
                    "another checkpoint, or pass trust_checkpoint=True (--trust-checkpoint) to use its observations "
                    "all the same"
                )
            warnings.warn(
                f"the simulator may have changed since {where} was made, and that cannot be checked, as it is not "
                "repeatable: it gives different values from one seed. Going on from the stored observations",
                stacklevel=3,
            )
            return
