"""The Python driver: it feeds a record's observations to the same compiled `advance` that simulations use."""

import math
from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from rands_fast.models.base import signed
from rands_fast.procedures.base import Procedure, failure_of, terms_of
from rands_fast.procedures.budget.shared import budget_of, with_budget
from rands_fast.procedures.plan import Problem
from rands_fast.procedures.setup import Setup, given_variances
from rands_fast.selection.by_case import ByCase
from rands_fast.selection.coroutine import Coroutine
from rands_fast.selection.ending import Ending, ending_of
from rands_fast.selection.measures import are_close, plain_of
from rands_fast.selection.record import Record
from rands_fast.selection.result import Selection
from rands_fast.selection.summary import by_sample_means
from rands_fast.support import feedback
from rands_fast.support.checks import InputError
from rands_fast.support.constraints import Aim, Constraint, event_of
from rands_fast.support.contexts import Layout

MOST_PENDING = 50_000_000
_NEXT_TO_NOTHING = 1e-9  # of a range
_BEYOND_DOUBT = 10.0
"""An exact constraint is shown to the kernel as a constant slack of so many tolerances, on its true side."""


class Request(NamedTuple):
    """An observation that is needed: the system's number in the list, and its replication, both from 0."""

    system: int
    replication: int


def as_planned(record: Record) -> Procedure:
    """An exact constraint needs no tolerance, so any will do. An exact aim without a δ gets one next to nothing."""
    terms = terms_of(record.procedure)
    if not record.objective.columns:
        return record.procedure

    def planned(row: Constraint) -> str:
        if row.measure not in record.exact:
            return str(row)
        tiny = _NEXT_TO_NOTHING * float(np.ptp(record.exact[row.measure])) or 1.0
        return str(replace(row, tolerance=(row.tolerance or tiny) if isinstance(row, Aim) else 1.0))

    kinds = {"constraints": terms.constraints, "aims": terms.aims}
    changes: Any = {name: list(map(planned, rows)) for name, rows in kinds.items() if rows}
    return replace(record.procedure, **changes)


def _within_the_budget(procedure: Procedure, record: Record, numbers: list[int]) -> Procedure:
    """What was spent on the systems that were dropped is not there for the others."""
    dropped = record.history.dropped
    if not (dropped and record.budget):
        return procedure
    lost = sum(len(record.values[i]) for i in dropped) + sum(i in dropped for i, _ in record.early)
    left = min(record.budget - lost, budget_of(procedure, len(numbers)))
    there_already = sum(record.history.head_start[i] for i in numbers) if record.history.head_start else 0
    there_already += sum(count for i, _, count in record.history.visits if i not in dropped)
    return with_budget(procedure, max(left, there_already))


def problem_of(record: Record, numbers: list[int]) -> Problem:
    """Of those systems."""
    sign = -1.0 if record.minimize else 1.0
    history = record.history
    exact = {name: np.array(values)[numbers] for name, values in record.exact.items()}
    return Problem(
        len(numbers),
        sign,
        given_variances(record.procedure, len(numbers)),
        shared=record.shares_numbers,
        objective=sign * exact[str(record.objective.name)] if record.objective.known else None,
        is_chance=event_of(record.objective.name) is not None,
        exact=exact,
        batches=[record.place(i).batch for i in numbers] if history.batches else None,
        head_start=[history.head_start[i] * (i not in record.unrun) for i in numbers] if history.head_start else None,
        earlier=[history.from_a_table(i) * (i not in record.unrun) for i in numbers],
        visits={(numbers.index(i), batch): count for i, batch, count in history.visits if i not in history.dropped},
        contexts=Layout(record.contexts) if record.contexts else None,
        is_timed=history.is_timed,
        dropped=tuple(record.place(i).batch for i in history.dropped),
    )


class Driver:
    """Its methods number the systems as the record does. The kernel knows only those that were not dropped."""

    def __init__(self, record: Record) -> None:
        self.record = record
        self.start()
        if record.has_older_rules and not self.done and self._passes_over_some():
            record.start_ahead()
            self.start()
        record.has_older_rules = False

    def _passes_over_some(self) -> bool:
        """Whether a system has runs that the kernel has neither taken nor asked for."""
        wanted = dict(enumerate(self._run.have.tolist())) | {own: need for own, _, need in self._needs()}
        return any(len(self.record.values[i]) > wanted[own] for own, i in enumerate(self._numbers))

    def start(self) -> None:
        """Plan the procedure, and run it as far as the record goes."""
        record = self.record
        self._numbers = [i for i in range(len(record.systems)) if i not in record.history.dropped]
        with feedback.announcing_compilation(None):
            self._setup = self._planned()
            self._state = self._setup.plan.new_state()
            self._run = self._setup.new_run(None, self._setup.problem.variances)
            self._run.seed = signed(record.seed)
            kernel = self._setup.plan.kernel
            self._kernel = Coroutine(kernel, self._run, self._state) if self._setup.plan.calls_back else kernel
            self._waiting: dict[int, Any] = {}  # by system, from the first replication that it lacks to its need
            self._done = self._busy = False
            self._advance()

    def _planned(self) -> Setup:
        record = self.record
        procedure = _within_the_budget(as_planned(record), record, self._numbers)
        return Setup(procedure, problem_of(record, self._numbers), record.max_observations)

    def _needs(self) -> list[tuple[int, int, int]]:
        """Each of the kernel's systems that it asks for, with what it has and what it needs."""
        run = self._run
        if run.all_need:
            return [(i, run.all_have, run.all_need) for i in run.alive[: run.n_asked].tolist()]
        asked = run.asked[: run.n_asked]
        return list(zip(asked.tolist(), run.have[asked].tolist(), run.need[asked].tolist(), strict=True))

    def _lacking(self, needs: list[tuple[int, int, int]]) -> dict[int, Collection[int]]:
        wanted = ((self._numbers[own], have, need) for own, have, need in needs)
        lacking = ((i, self.record.lacking(i, have, need)) for i, have, need in wanted)
        return {i: replications for i, replications in lacking if replications}

    def _still_lacking(self, system: int, before: Any, told: int) -> Collection[int]:
        return self.record.lacking(system, before.start, before.stop)

    def _step(self) -> int:
        return int(self._kernel(self._run, self._state))

    def _feed(self) -> bool:
        """Give the kernel what it asks for, if all of that has been told."""
        from rands_kernels.run import STAGES

        run = self._run
        needs = self._needs()
        if not run.skipping:
            self._waiting = self._lacking(needs)
            if self._waiting:
                return False
        window = run.window
        width = window.shape[1]
        sign = self._setup.problem.sign
        for own, have, need in needs:
            i = self._numbers[own]
            stop = run.all_have = run.have[own] = min(need, have - have % STAGES + width)
            if i in self.record.unrun:
                run.cap += stop - have  # they cost nothing
            for j in range(have, stop):
                window[own, j % width] = 0.0 if run.skipping else sign * self._objective(i, j)
                for c, row in enumerate(self._setup.rows, 1):
                    window[own + c * run.k, j % width] = self._slack(i, j, row)
        return True

    def _objective(self, i: int, j: int) -> float:
        record = self.record
        if record.objective.known:
            return record.objective.known[i]
        if i in record.unrun:
            return 0.0
        if self._setup.problem.is_chance:
            return record.measure(i, j, record.objective.name) or 0.0
        return record.value(i, j)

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
            status = self._step()
            if status == FAILED:
                raise InputError(failure_of(self.record.procedure, run, self._state))
            if status != MORE:
                self._done = True
                self._waiting = {}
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

    @property
    def would_overspend(self) -> bool:
        """After a drop, a procedure that cannot start ahead may pass over paid runs, and ask for others."""
        record = self.record
        if not record.history.dropped or record.procedure.facts.is_open or self.done:
            return False
        return len(record) + self.pending() > (record.budget or math.inf)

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
        """In the kernel's numbers: those of the current stage, then up to so many more, the most sampled first."""
        run = self._run
        asked = [own for own, _, _ in self._needs()]
        rest = np.flatnonzero(self._is_in_play())
        if self._setup.rows and (self.record.objective.known or run.all_need):  # the rest may never be wanted
            rest = np.array(asked, np.int64)
        if self.record.unrun:
            rest = np.array([own for own in rest.tolist() if self._numbers[own] not in self.record.unrun], np.int64)
        if most is not None and most < len(rest):
            rest = rest[np.argpartition(rest - run.k * run.used[rest], most)[:most]]
        waiting = [own for own in asked if self._numbers[own] in self._waiting]
        return list(dict.fromkeys([*waiting, *rest[np.lexsort((rest, -run.used[rest]))].tolist()]))

    def _is_in_play(self) -> Any:
        """An open procedure eliminates nobody."""
        from rands_kernels.run import NEVER

        return (self._run.left[: len(self._numbers)] == NEVER) | self.record.procedure.facts.is_open

    def n_survivors(self) -> int:
        return int(np.count_nonzero(self._is_in_play()))

    def ahead(self, depth: int, breadth: int | None = None) -> Iterator[Request]:
        """The survivors' next replications beyond this stage that are not known yet, the soonest first."""
        run = self._run
        haves = {self._numbers[own]: int(run.have[own]) for own in self._survivors(breadth)}
        firsts = [(i, max(self._need(i), run.all_need, have)) for i, have in haves.items()]
        for step in range(depth):
            yield from (Request(i, j + step) for i, j in firsts if self.record.get(i, j + step) is None)

    def add(self, system: int, replication: int, value: Any) -> None:
        """An observation that is known to be new."""
        self.record.add(system, replication, value)
        if before := self._waiting.get(system):
            self._waiting[system] = self._still_lacking(system, before, replication)
            if not self._waiting[system]:
                del self._waiting[system]

    def _need(self, system: int) -> int:
        return int(self._waiting[system].stop) if system in self._waiting else 0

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

    def so_far(self) -> tuple[str, float] | None:
        """The leader's name and its δ, once a procedure that keeps bounds has earned one."""
        certify = self._setup.plan.certificate
        certificate = certify(self._run, self._state) if certify and self._run.phase > 1 and not self._busy else None
        if certificate is None or certificate.earned == np.inf or self._run.selected < 0:
            return None
        leader = self._numbers[self._run.selected * (self.record.contexts or 1)]
        return str(self.record.design(leader)), certificate.earned

    @property
    def has_result(self) -> bool:
        return self.done or self.so_far() is not None

    def _ending(self) -> Ending:
        return ending_of(self.record, self._setup, self._run, self._state, self._numbers)

    def _as_told(self, ending: Ending) -> Ending:
        """With each system's unbroken run of replications, whether or not the kernel has seen them."""
        told = [range(len(values)) for values in self.record.values]
        return replace(ending, replications=told, draws=told)

    def result(self, abandoned: int = 0, time_limit: float | None = None) -> Selection:
        """With the time limit that has stopped it, there is one at any time."""
        if not (self.has_result or time_limit or self.would_overspend):
            raise InputError("the selection is not finished: ask() lists the observations that it still needs")
        ending = self._ending()
        if not self.has_result:
            ending = by_sample_means(self._as_told(ending), self.record)
        stopped_by = None if self.done else "its budget" if self.would_overspend else "its time limit"
        kind = ByCase if self.record.contexts else Selection
        return kind(self.record, self._setup, ending, stopped_by, abandoned, time_limit)
