"""The driver for a simulator whose result depends only on the design and the case.

The kernel still draws cases with replacement, which its proof needs. The record has one replication for each case, by
its number, and a draw that repeats a case is looked up there. What the driver does depends only on the pairs that its
own path has met, and never on what else the record holds, so a replay takes the same path.
"""

import math
from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from rands_fast.procedures.plan import Certificate, require_budget
from rands_fast.procedures.setup import Setup
from rands_fast.selection.driver import Driver, Request, as_planned, problem_of
from rands_fast.selection.ending import Ending
from rands_fast.selection.record import Record
from rands_fast.support import checks
from rands_fast.support.constraints import Constraint


def driver_for(record: Record) -> Driver:
    return LookingUp(record) if record.deterministic else Driver(record)


class LookingUp(Driver):
    def _planned(self) -> Setup:
        """The kernel has no budget of its own, since its draws are not calls. It ends at the latest when δ is 0."""
        record = self.record
        history = record.history
        self._cases = frozenset(record.case_numbers())
        self._met = [set(range(n)) for n in history.head_start or [0] * len(record.systems)]
        for i, case in history.further_cases:
            self._met[i].add(case)
        self._running = [i for i in self._numbers if i not in record.unrun]
        self._unmet = np.array([len(self._cases) - len(met) for met in self._met])
        self._calls = sum(map(len, self._met)) + sum(len(record.known(i) - self._met[i]) for i in history.dropped)
        self._exact: set[int] = set()
        self._to_close = [i for i in self._running if not self._unmet[i]]
        self._finishing: list[int] = []  # the systems that are being run on all the cases that they lack
        self._is_spent = False
        self._limit = min(record.budget or math.inf, self._cap())
        without_a_budget: Any = {"budget": None, "budget_each": None}
        problem = replace(problem_of(record, self._numbers), is_timed=True, head_start=self._head_start(), visits={})
        return Setup(replace(as_planned(record), **without_a_budget), problem, None)

    def _cap(self) -> float:
        cap = self.record.max_observations
        return math.inf if cap is None else checks.whole("max_observations", cap, 1, checks.MOST_OBSERVATIONS)

    def _free_draws(self, i: int) -> int:
        """Of a system that lacks some case."""
        n = 0
        while self.record.replication_for(i, n) in self._met[i]:
            n += 1
        return n

    def _head_start(self) -> list[int]:
        free = {i: self._free_draws(i) for i in self._running if self._unmet[i]}
        longest = max(free.values(), default=0)
        return [0 if i in self.record.unrun else free.get(i, longest) for i in self._numbers]

    def _lacking(self, needs: list[tuple[int, int, int]]) -> dict[int, Collection[int]]:
        """Once none is lacking, all that was wanted counts as met."""
        record = self.record
        wanted = {i: set(self._cases) for i in self._finishing}
        for own, have, need in needs:
            if (i := self._numbers[own]) not in record.unrun:
                wanted[i] = {record.replication_for(i, draw) for draw in range(have, need)}
        new = {i: cases - self._met[i] for i, cases in wanted.items() if not cases <= self._met[i]}
        calls = self._calls + sum(map(len, new.values()))
        if calls > self._limit:
            require_budget(int(self._limit), calls, "the calls that are made already, and a few cases for each system")
        unknown = {i: [case for case in sorted(cases) if record.get(i, case) is None] for i, cases in new.items()}
        if any(unknown.values()):
            return {i: dict.fromkeys(cases) for i, cases in unknown.items() if cases}
        self._calls = calls
        for i, cases in new.items():
            self._met[i] |= cases
            self._unmet[i] -= len(cases)
        self._to_close += [i for i in new if not self._unmet[i]]
        return {}

    def _still_lacking(self, system: int, before: Any, told: int) -> Collection[int]:
        before.pop(told, None)
        return before

    def _objective(self, i: int, j: int) -> float:
        return super()._objective(i, self.record.replication_for(i, j))

    def _slack(self, i: int, j: int, constraint: Constraint) -> float:
        return super()._slack(i, self.record.replication_for(i, j), constraint)

    def _close_the_bounds(self, i: int) -> None:
        record = self.record
        cases = record.case_numbers()

        def mean(name: str | None) -> float:
            values = [record.measure(i, case, name) or 0.0 for case in cases]
            return values[0] if min(values) == max(values) else math.fsum(values) / len(values)

        slacks = [row.slack(mean(row.measure)) for row in self._setup.rows]
        make_exact: Any = self._setup.plan.make_exact
        objective = self._setup.problem.sign * mean(record.objective.name)
        make_exact(self._state, self._numbers.index(i), np.array([objective, *slacks]))
        self._exact.add(i)

    def _settled(self) -> tuple[Certificate, list[int]]:
        """With the answer so far."""
        from rands_kernels.run import NEVER

        certify: Any = self._setup.plan.certificate
        certificate = certify(self._run, self._state)
        return certificate, [self._numbers[own] for own in np.flatnonzero(self._run.left == NEVER).tolist()]

    def _spare(self) -> float:
        """The calls that are left, less those that would take any answer through all its cases, if there is room."""
        left = self._limit - self._calls
        if left == math.inf or left >= self._unmet[self._running].sum():
            return math.inf
        if self._run.phase < 2:
            return min(left, 1)  # so that the first stage is paid for before anything is kept back
        size = self._setup.terms.m or 1
        if self._setup.terms.aims:
            size = max(len(self._settled()[1]), 1)
        reserve = int(np.sort(self._unmet[self._running])[-size:].sum())
        return left - reserve if reserve <= left else left

    def _closest_rival(self, certificate: Certificate, answer: list[int]) -> int | None:
        """Bounds on pairs know only the cases that both have met. So one rival must meet the answer's other ones."""
        differences = certificate.differences
        if differences is None or self._setup.terms.aims:
            return None
        leads = differences.mean[:, 0].max(axis=0)
        verdicts = self._setup.plan.verdicts(self._state) if self._setup.plan.verdicts else [""] * len(leads)
        rivals = {
            i: lead
            for i, lead, verdict in zip(self._numbers, leads.tolist(), verdicts, strict=True)
            if i not in answer and verdict != "struck" and not math.isnan(lead)
        }
        return None if self._exact & rivals.keys() else max(rivals, key=rivals.__getitem__, default=None)

    def _next_to_finish(self) -> list[int]:
        """As many of the answer as the budget allows; and after those, its closest rival."""
        certificate, answer = self._settled()
        unfinished = sorted((i for i in answer if i in self._running and self._unmet[i]), key=self._unmet.__getitem__)
        if unfinished:
            return unfinished[: np.count_nonzero(np.cumsum(self._unmet[unfinished]) <= self._limit - self._calls)]
        rival = None if self._is_spent else self._closest_rival(certificate, answer)
        return [rival] if rival is not None and self._unmet[rival] <= self._spare() else []

    def _step(self) -> int:
        """A draw costs at most one call, so the kernel may always ask for as many as there are calls to spare."""
        from rands_kernels.base.jit import DONE, MORE
        from rands_kernels.run import NEVER

        run = self._run
        while self._to_close:
            self._close_the_bounds(self._to_close.pop())
        if not self._is_spent:
            run.budget = int(min(max(run.spent, self._setup.plan.first) + self._spare(), NEVER))
            if (status := super()._step()) != DONE:
                return status
            self._is_spent = run.spent >= min(run.budget, run.cap)
            run.truncated |= self._is_spent and self._limit < (self.record.budget or math.inf)
        self._finishing = self._next_to_finish()
        return int(MORE if self._finishing else DONE)

    def ahead(self, depth: int, breadth: int | None = None) -> Iterator[Request]:
        """None, since every call counts towards the budget."""
        return iter(())

    def _ending(self) -> Ending:
        met = [sorted(self._met[i]) if i in self._numbers else [] for i in range(len(self._met))]
        return replace(super()._ending(), replications=met, exact=frozenset(self._exact))

    def _as_told(self, ending: Ending) -> Ending:
        record = self.record
        known = [record.known(i) for i in range(len(record.systems))]
        draws = []
        for i, cases in enumerate(known):
            unknown = (n for n in range(len(record.cases)) if record.replication_for(i, n) not in cases)
            draws.append(range(next(unknown, len(record.cases))))
        return replace(ending, replications=list(map(sorted, known)), draws=draws)
