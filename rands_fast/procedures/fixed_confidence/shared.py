"""What the procedures of this family share: the kind of evidence, and how long a run may take."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from rands_fast.procedures.budget.shared import Stepwise
from rands_fast.procedures.facts import BINARY, KNOWN, NORMAL, Facts, Terms
from rands_fast.procedures.options import MOST_N0, count, option
from rands_fast.procedures.plan import Plan, Problem
from rands_fast.procedures.variances import Known, MayKnowVariances, known_option
from rands_fast.support import checks
from rands_fast.support.checks import InputError

_FOR_SAMPLE_VARIANCES = 10  # the default n0
_CAP_AT_A_TIE = 100_000  # observations of each system
_PATIENCE = 1000  # times σ² ln(k/α)/gap² for each system


def delta_or_zero() -> Any:
    def check(name: str, value: Any) -> float:
        return 0.0 if value == 0 and value is not False else checks.positive(name, value)

    return option(0.0, check, "With 0 it finds the very best; otherwise one within this of it.")


def n0_option() -> Any:
    return option(None, count(1, MOST_N0), "Observations of each system at the start: 1, or 10 for sample variances.")


def _output(name: str, value: Any) -> str:
    return checks.choice(name, value, ("normal", "bernoulli"))


@dataclass(frozen=True, kw_only=True, repr=False)
class ByEvidence(MayKnowVariances):
    known_variances: Known = known_option(True)
    output: str | None = option(None, _output, "normal, or bernoulli for 0/1; by default as the model is.")
    n0: Any = n0_option()

    def _own_facts(self) -> Facts:
        facts = super()._own_facts()
        if self.output != "bernoulli":
            return facts
        others = (each for each in facts.assumes if each not in (NORMAL, KNOWN))
        return dataclasses.replace(facts, assumes=(BINARY, *others))

    def _terms(self) -> Terms:
        terms = super()._terms()
        return dataclasses.replace(terms, delta=terms.delta or None)

    def _is_binary(self, problem: Problem) -> bool:
        return self.output == "bernoulli" or (self.output is None and problem.is_chance)

    def _uses_kl(self, problem: Problem) -> bool:
        """With a δ, 0/1 output is taken as normal with the variance ¼, for which the proofs hold too."""
        return self._is_binary(problem) and not self._terms().delta

    def _source(self, problem: Problem) -> int:
        from rands_kernels.frames.stepwise import QUARTER

        return QUARTER if self._is_binary(problem) else super()._source(problem)

    def _first_stage(self) -> int:
        if self._knows_variances or self.output == "bernoulli":
            return int(self.n0 or 1)
        if self.n0 == 1:
            raise InputError("sample variances need an n0 of at least 2")
        return int(self.n0 or _FOR_SAMPLE_VARIANCES)

    def _for_its_output(self, plan: Plan, problem: Problem) -> Plan:
        if self.output or not problem.is_chance:
            return plan
        return dataclasses.replace(plan, spared=(NORMAL, KNOWN), also_assumes=(BINARY,))

    def _cap(self, problem: Problem, m: int = 1) -> float:
        """Far beyond any run that would end. A real selection has none."""
        if problem.merits is None:
            return checks.MOST_OBSERVATIONS
        out, kept = np.sort(problem.merits)[[-m - 1, -m]]
        gaps = np.maximum(kept - problem.merits, problem.merits - out) * (not problem.varies)
        gaps = gaps + (self._terms().delta or 0.0)
        if gaps.min() == 0:
            return _CAP_AT_A_TIE * problem.k
        variance = 0.25 if self._is_binary(problem) else np.max(problem.known)
        each = _PATIENCE * (1 + variance * math.log(problem.k / self.alpha) / gaps**2)
        return float(each.sum()) + problem.k * self._first_stage()


@dataclass(frozen=True, kw_only=True, repr=False)
class EvidenceRule(ByEvidence, Stepwise):
    """It spends a budget, or is stopped by `GLR`."""

    delta: float | None = option(None, checks.positive, "Added to the leader's mean; it also defines a good selection.")

    def _settings(self, problem: Problem) -> tuple[Any, ...]:
        return self._source(problem), self.delta or 0.0, self._uses_kl(problem)

    def _plan(self, problem: Problem) -> Plan:
        return self._for_its_output(super()._plan(problem), problem)
