"""The Python driver: it feeds a record's observations to the same compiled `advance` that simulations use."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from rands_fast.models.base import signed
from rands_fast.procedures.base import Procedure, constraints_of, failure_of
from rands_fast.procedures.plan import Problem
from rands_fast.procedures.setup import Setup, given_variances
from rands_fast.selection.coroutine import Coroutine
from rands_fast.selection.measures import are_close, plain_of
from rands_fast.selection.record import Record
from rands_fast.selection.result import Selection
from rands_fast.support import feedback
from rands_fast.support.checks import InputError
from rands_fast.support.constraints import Constraint

MOST_PENDING = 50_000_000
_BEYOND_DOUBT = 10.0
"""An exact constraint is shown to the kernel as a constant slack of so many tolerances, on its true side."""


class Request(NamedTuple):
    """An observation that is needed: the system's number in the list, and its replication, both from 0."""

    system: int
    replication: int


def _as_planned(record: Record) -> Procedure:
    """An exact constraint needs no tolerance, so any will do."""
    if not record.objective.columns:
        return record.procedure
    limits = [replace(c, tolerance=1.0) if c.measure in record.exact else c for c in constraints_of(record.procedure)]
    changes: Any = {"constraints": list(map(str, limits))}
    return replace(record.procedure, **changes)


class Driver:
    def __init__(self, record: Record) -> None:
        self.record = record
        self.start()

    def start(self) -> None:
        """Plan the procedure, and run it as far as the record goes."""
        record, k = self.record, len(self.record.systems)
        sign, variances = -1.0 if record.minimize else 1.0, given_variances(record.procedure, k)
        with feedback.announcing_compilation(None):
            known = None if record.objective.known is None else sign * np.array(record.objective.known)
            problem = Problem(k, sign, variances, shared=bool(record.crn), objective=known)
            self._setup = Setup(_as_planned(record), problem, record.max_observations)
            self._state, self._run = self._setup.plan.new_state(), self._setup.new_run(None, variances)
            self._run.seed = signed(record.seed)
            kernel = self._setup.plan.kernel
            self._kernel = Coroutine(kernel, self._run, self._state) if self._setup.plan.calls_back else kernel
            self._waiting: dict[int, range] = {}  # by system, from the first replication that it lacks to its need
            self._done, self._busy = False, False
            self._advance()

    def _needs(self) -> list[tuple[int, int, int]]:
        """Each system that the kernel asks for, with what it has and what it needs."""
        run = self._run
        if run.all_need:
            return [(i, run.all_have, run.all_need) for i in run.alive[: run.n_asked].tolist()]
        asked = run.asked[: run.n_asked]
        return list(zip(asked.tolist(), run.have[asked].tolist(), run.need[asked].tolist(), strict=True))

    def _feed(self) -> bool:
        """Give the kernel what it asks for, if all of that has been told."""
        from rands_kernels.run import STAGES

        run, record, sign, needs = self._run, self.record, self._setup.problem.sign, self._needs()
        if not run.skipping:
            lacking = ((i, record.lacking(i, have, need)) for i, have, need in needs)
            self._waiting = {i: replications for i, replications in lacking if replications}
            if self._waiting:
                return False
        window, width = run.window, run.window.shape[1]
        for i, have, need in needs:
            stop = run.all_have = run.have[i] = min(need, have - have % STAGES + width)
            if i in record.unrun:
                run.cap += stop - have  # they cost nothing
            for j in range(have, stop):
                window[i, j % width] = 0.0 if run.skipping else sign * self._objective(i, j)
                for c, constraint in enumerate(self._setup.constraints, 1):
                    window[i + c * run.k, j % width] = self._slack(i, j, constraint)
        return True

    def _objective(self, i: int, j: int) -> float:
        record = self.record
        if record.objective.known:
            return record.objective.known[i]
        return 0.0 if i in record.unrun else record.value(i, j)

    def _slack(self, i: int, j: int, constraint: Constraint) -> float:
        record = self.record
        if constraint.measure in record.exact:
            is_met = constraint.slack(record.exact[constraint.measure][i]) >= 0
            return constraint.tolerance * (_BEYOND_DOUBT if is_met else -_BEYOND_DOUBT)
        if i in record.unrun:
            return -_BEYOND_DOUBT * constraint.tolerance
        return float(constraint.slack(record.measure(i, j, constraint.measure)))

    def _advance(self) -> None:
        """Run the kernel on what has been told, until it ends or needs something new."""
        from rands_kernels.base.jit import FAILED, MORE

        run = self._run
        if self._busy:  # Ctrl-C came in the middle of the last call. The observations are safe, so start again.
            self.start()
            return
        self._busy = True
        while not run.phase or self._feed():
            status = self._kernel(run, self._state)
            if status == FAILED:
                raise InputError(failure_of(self.record.procedure, run, self._state))
            if status != MORE:
                self._done, self._waiting = True, {}
                break
        self._busy = False

    @property
    def done(self) -> bool:
        if self._busy or not (self._waiting or self._done):
            self._advance()
        return self._done

    def pending(self) -> int:
        """How many observations the stage lacks."""
        waiting = {} if self.done else self._waiting
        early = sum(j in waiting.get(i, ()) for i, j in self.record.early)
        return sum(map(len, waiting.values())) - early

    def requests(self) -> Iterator[Request]:
        early = self.record.early
        if self.done:
            return
        for i, lacking in self._waiting.items():
            yield from (Request(i, j) for j in lacking if (i, j) not in early)

    def ask(self) -> list[Request]:
        pending = 0 if self.done else sum(map(len, self._waiting.values()))
        if pending > MOST_PENDING:
            raise InputError(
                f"the next stage needs {pending:,} observations, over the limit of {MOST_PENDING:,}; raise delta"
            )
        return list(self.requests())

    @property
    def waiting(self) -> bool:
        """Whether the stage that `ask` last listed still lacks something."""
        return bool(self._waiting)

    def _survivors(self, most: int | None) -> list[int]:
        """Those of the current stage, and then up to so many of the rest, the most sampled first."""
        from rands_kernels.run import NEVER

        k, run = len(self.record.systems), self._run
        rest = np.flatnonzero(run.left[:k] == NEVER)
        if self._setup.constraints and (self.record.objective.known or run.all_need):  # the rest may never be wanted
            rest = np.array([i for i, _, _ in self._needs()], np.int64)
        if self.record.unrun:
            rest = np.setdiff1d(rest, list(self.record.unrun))
        if most is not None and most < len(rest):
            rest = rest[np.argpartition(rest - k * run.used[rest], most)[:most]]
        return list(dict.fromkeys([*self._waiting, *rest[np.lexsort((rest, -run.used[rest]))].tolist()]))

    def n_survivors(self) -> int:
        from rands_kernels.run import NEVER

        return int(np.count_nonzero(self._run.left[: len(self.record.systems)] == NEVER))

    def ahead(self, depth: int, breadth: int | None = None) -> Iterator[Request]:
        """The survivors' next replications beyond this stage that are not known yet, the soonest first."""
        firsts = [(i, max(self._need(i), self._run.all_need, int(self._run.have[i]))) for i in self._survivors(breadth)]
        for step in range(depth):
            yield from (Request(i, j + step) for i, j in firsts if self.record.get(i, j + step) is None)

    def add(self, system: int, replication: int, value: Any) -> None:
        """An observation that is known to be new."""
        self.record.add(system, replication, value)
        if before := self._waiting.get(system):
            self._waiting[system] = self.record.lacking(system, before.start, before.stop)
            if not self._waiting[system]:
                del self._waiting[system]

    def _need(self, system: int) -> int:
        return self._waiting[system].stop if system in self._waiting else 0

    def is_new(self, system: int, replication: int, value: Any) -> bool:
        """False for a harmless repeat. Refuses what was not asked for, is no observation or contradicts one."""
        record = self.record
        known = record.get(system, replication)
        if known is None and (self.done or replication not in self._waiting.get(system, ())):
            raise InputError(f"{record.name(system, replication)} has not been asked for")
        told = record.checked(system, replication, value)
        if known is not None and not are_close(known, told, 0.0):
            raise InputError(
                f"{record.name(system, replication)} was told before as {plain_of(known)!r}, not {value!r}"
            )
        return known is None

    @property
    def has_result(self) -> bool:
        """A procedure that keeps bounds has one at any time after its first stage."""
        bounds = self._setup.plan.bounds
        return self.done or bool(bounds and self._run.phase > 1 and bounds(self._state))

    def result(self, abandoned: int = 0) -> Selection:
        if not self.has_result:
            raise InputError("the selection is not finished: ask() lists the observations that it still needs")
        return Selection(self.record, self._setup, self._run, self._state, not self.done, abandoned)
