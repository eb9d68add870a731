"""The Python driver: it feeds a record's observations to the same compiled `advance` that simulations use."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from rands_fast import _progress
from rands_fast._checks import InputError
from rands_fast.models.base import signed
from rands_fast.procedures.base import Problem
from rands_fast.procedures.setup import Setup, given_variances
from rands_fast.selection.record import Record
from rands_fast.selection.result import Selection

MOST_PENDING = 50_000_000


class Request(NamedTuple):
    """An observation that is needed: the system's number in the list, and its replication, both from 0."""

    system: int
    replication: int


class Driver:
    def __init__(self, record: Record) -> None:
        self.record, k = record, len(record.systems)
        problem = Problem(k, -1.0 if record.minimize else 1.0, given_variances(record.procedure, k))
        with _progress.announcing_compilation(None):
            self._setup = Setup(record.procedure, problem, record.max_observations)
            self._state, self._run = self._setup.plan.new_state(), self._setup.new_run(None, problem.variances)
            self._run.seed = signed(record.seed)
            self._waiting: dict[int, int] = {}  # the systems that lack observations, and how many they need in all
            self._done, self._busy = False, False
            self._advance()

    def _advance(self) -> None:
        """Feed the kernel what has been told, until it ends or needs something new."""
        from rands_kernels.base.jit import FAILED, MORE
        from rands_kernels.run import STAGES

        run, values, sign = self._run, self.record.values, self._setup.problem.sign
        if self._busy:  # Ctrl-C came in the middle of the last call. The observations are safe, so start again.
            run.phase = run.all_have = run.have[:] = run.used[:] = 0
        self._busy = True
        while True:
            if run.phase:
                if run.all_need:
                    needs = [(i, run.all_have, run.all_need) for i in run.alive[: run.n_asked].tolist()]
                else:
                    asked = run.asked[: run.n_asked]
                    needs = list(zip(asked.tolist(), run.have[asked].tolist(), run.need[asked].tolist(), strict=True))
                self._waiting = {i: need for i, _, need in needs if len(values[i]) < need}
                if self._waiting:
                    break
                window, width = run.window, run.window.shape[1]
                for i, have, need in needs:
                    stop = run.all_have = run.have[i] = min(need, have - have % STAGES + width)
                    for j in range(have, stop):
                        window[i, j % width] = sign * values[i][j]
            status = self._setup.plan.kernel(run, self._state)
            if status == FAILED:
                raise InputError(self.record.procedure._failure(run))
            if status != MORE:
                self._done, self._waiting = True, {}
                break
        self._busy = False

    @property
    def done(self) -> bool:
        if self._busy or not (self._waiting or self._done):
            self._advance()
        return self._done

    def ask(self) -> list[Request]:
        if self.done:
            return []
        values, early = self.record.values, self.record.early
        waiting = [(i, need) for i, need in self._waiting.items() if len(values[i]) < need]
        if not waiting:
            self._advance()
            return self.ask()
        pending = sum(need - len(values[i]) for i, need in waiting)
        if pending > MOST_PENDING:
            raise InputError(
                f"the next stage needs {pending:,} observations, over the limit of {MOST_PENDING:,}; raise delta"
            )
        return [Request(i, j) for i, need in waiting for j in range(len(values[i]), need) if (i, j) not in early]

    @property
    def waiting(self) -> bool:
        """Whether the stage that `ask` last listed still lacks something."""
        return bool(self._waiting)

    def survivors(self) -> list[int]:
        """Those of the current stage, and then the rest, the most sampled first."""
        from rands_kernels.run import NEVER

        k, run = len(self.record.systems), self._run
        order = np.argsort(-run.used[:k], kind="stable")
        return list(dict.fromkeys([*self._waiting, *order[run.left[order] == NEVER].tolist()]))

    def n_survivors(self) -> int:
        from rands_kernels.run import NEVER

        return int(np.count_nonzero(self._run.left[: len(self.record.systems)] == NEVER))

    def ahead(self, depth: int) -> Iterator[Request]:
        """The survivors' next replications beyond this stage that are not known yet, the soonest first."""
        firsts = [
            (i, max(self._waiting.get(i, 0), self._run.all_need, int(self._run.have[i]))) for i in self.survivors()
        ]
        for step in range(depth):
            yield from (Request(i, j + step) for i, j in firsts if self.record.get(i, j + step) is None)

    def add(self, system: int, replication: int, value: Any) -> None:
        """An observation that is known to be new."""
        self.record.add(system, replication, value)
        if system in self._waiting and len(self.record.values[system]) >= self._waiting[system]:
            del self._waiting[system]

    def is_new(self, system: int, replication: int, value: Any) -> bool:
        """False for a harmless repeat. Refuses what was not asked for, is no observation or contradicts one."""
        record = self.record
        known = record.get(system, replication)
        if known is None and (self.done or replication >= self._waiting.get(system, 0)):
            raise InputError(f"{record.name(system, replication)} has not been asked for")
        if known not in (record.checked(system, replication, value), None):
            raise InputError(f"{record.name(system, replication)} was told before as {known!r}, not {value!r}")
        return known is None

    @property
    def has_result(self) -> bool:
        """A procedure that keeps bounds has one at any time after its first stage."""
        return self.done or (self._setup.plan.bounds is not None and self._run.phase > 1)

    def result(self, abandoned: int = 0) -> Selection:
        if not self.has_result:
            raise InputError("the selection is not finished: ask() lists the observations that it still needs")
        return Selection(self.record, self._setup, self._run, self._state, not self.done, abandoned)
