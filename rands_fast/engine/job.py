"""A procedure on a model: checked, planned, and ready to run on any thread."""

from typing import Any

import numpy as np

from rands_fast import goals
from rands_fast.engine import assumptions, bridging
from rands_fast.engine.estimators import Estimator, sharpest
from rands_fast.engine.outcomes import outcomes_named, outcomes_recorded
from rands_fast.models.base import Model, chances_of, merits_of, number_of_measure
from rands_fast.procedures.base import Procedure, in_contexts
from rands_fast.procedures.plan import Problem
from rands_fast.procedures.setup import Setup, given_variances, require_procedure
from rands_fast.support import checks
from rands_fast.support.checks import Array, InputError
from rands_fast.support.constraints import event_of, measure_in

LONGEST_CHUNK = 1 << 15
_MOST_OUTCOMES = 1 << 19  # of one chunk, over all the points of a curve


class Job:
    def __init__(
        self,
        procedure: Procedure,
        model: Model,
        minimize: bool | None = None,
        max_observations: int | None = None,
        sharp: bool = False,
    ) -> None:
        require_procedure(procedure)
        if not isinstance(model, Model):
            raise InputError(f"model must be a model such as Normal([0.3, 0.0]); got {checks.show(model)}")
        checks.systems(model.k, "k, the number of systems,", procedure.facts.goal.fewest_systems)
        if model.facts.contexts:
            procedure = in_contexts(procedure)
        self.procedure = procedure
        self.model = model
        self.earlier: tuple[int, ...] = ()  # smaller budgets, at which each run is judged on its way
        self.counts_by_system = True
        self.keeps_answers = False
        self.minimize = model.minimize if minimize is None else checks.flag("minimize", minimize)
        assumptions.require_kind_of_data(procedure, model)
        sign = -1.0 if self.minimize else 1.0
        merits = merits_of(model, self.minimize)
        notes = tuple[str, ...]()
        if procedure.facts.goal is goals.LIKELIEST:
            from rands_fast.models.winners import win_probabilities

            merits, notes = win_probabilities(model, sign)
        given = given_variances(procedure, model.k)
        self.follows_model = given is None
        variances, spanning = (model.variances, model.facts.variance_range) if given is None else (given, None)
        self.setup = Setup(
            procedure,
            Problem(
                model.k,
                sign,
                variances,
                merits,
                spanning,
                varies=model.facts.varies,
                shared=not model.facts.independent,
                is_chance=model.facts.binary,
                contexts=model.facts.contexts,
            ),
            max_observations,
        )
        self.measures = [number_of_measure(model, measure_in(row.measure)) for row in self.setup.rows]
        self.events = [event_of(row.measure) for row in self.setup.rows]
        self.chances = {event: chances_of(model, event) for event in self.events if event}
        if model.facts.bridged:
            self.setup.memory += bridging.BYTES_A_SYSTEM * model.k
        self.sharp = checks.flag("sharp", sharp)
        self.estimator = sharpest(procedure, model, self.setup) if self.sharp else Estimator()
        if self.estimator.runs_apart:
            self.setup.memory *= 2
        self.broken = assumptions.broken(self.setup.assumes, model, given, self._is_normal_where_needed())
        self.notes = (
            *model.facts.notes,
            *notes,
            *self.setup.plan.notes,
            *assumptions.variances_used(procedure, model, given),
        )
        self.outcomes = outcomes_named(procedure.facts.goal.outcomes + self.setup.plan.outcomes)
        self.outcomes += outcomes_recorded(self.setup.plan.records)
        known = self.setup.plan.known_standard
        self.merits: Array = merits if known is None else np.append(merits, sign * known)

    def _is_normal_where_needed(self) -> bool:
        """Bounds on a probability need no normal output."""
        measures = list(self.model.measures.values())
        if not (self.procedure.facts.is_open and measures):
            return self.model.facts.normal
        needed = [m for m, event in zip(self.measures, self.events, strict=True) if not event]
        if not (self.setup.terms.aims or self.model.facts.binary):
            needed.append(0)
        return all(measures[m].is_normal for m in needed)

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process plans it again: kernels have addresses, which do not travel."""
        arguments = self.procedure, self.model, self.minimize, self.setup.given_cap, self.sharp
        return Job, arguments, {"earlier": self.earlier}

    @property
    def points(self) -> int:
        return len(self.earlier) + 1

    @property
    def longest_chunk(self) -> int:
        longest = min(LONGEST_CHUNK, max(_MOST_OUTCOMES // self.points, 64))
        if self.keeps_answers:
            return min(longest, max(_MOST_OUTCOMES // (self.points * max(self.model.k, 32)), 1))
        return longest
