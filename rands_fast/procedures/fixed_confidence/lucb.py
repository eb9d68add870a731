"""LUCB: Kalyanakrishnan et al. (2012); Kaufmann and Kalyanakrishnan (2013)."""

import dataclasses
import math
from dataclasses import dataclass

from rands_fast.procedures.base import kernel_of
from rands_fast.procedures.budget.shared import MayWantSeveral
from rands_fast.procedures.facts import AT_ANY_MEANS, GOOD, GOOD_SET, KNOWN_NORMAL, THE_BEST_SET, Facts
from rands_fast.procedures.fixed_confidence.shared import ByEvidence, delta_or_zero
from rands_fast.procedures.options import option
from rands_fast.procedures.plan import Plan, Problem
from rands_fast.support import checks


@dataclass(frozen=True, kw_only=True, repr=False)
class LUCB(MayWantSeveral, ByEvidence):
    """Sample the least lower bound L among the m largest means and the greatest U of the rest, until L + δ >= U.

    A system's bounds are the θ at which n d(X̄, θ) is the threshold, with d = (X̄ - θ)²/(2σ²), or for 0/1 output kl.
    ``"mixture"`` is (1 + 1/n)(ln(k/α) + ½ ln(1 + n)), or for 0/1 output ln(k/α) + ½ ln 4n; both are proven.
    ``"heuristic"`` is ln((1 + ln t)/α), after t observations. That, and sample variances, have no proof.
    """

    name = "lucb"
    facts = Facts("proven", KNOWN_NORMAL, "Kalyanakrishnan et al. (2012)", AT_ANY_MEANS)

    delta: float = delta_or_zero()
    threshold: str = option(
        "mixture", lambda name, value: checks.choice(name, value, ("mixture", "heuristic")), "mixture or heuristic."
    )

    def _own_facts(self) -> Facts:
        facts = super()._own_facts()
        exact, good = (THE_BEST_SET, GOOD_SET) if facts.keeps_a_subset else (AT_ANY_MEANS, GOOD)
        is_proven = self.threshold == "mixture" and (self._knows_variances or self.output == "bernoulli")
        return dataclasses.replace(
            facts, promise=good if self.delta else exact, guarantee="proven" if is_proven else "empirical"
        )

    def _plan(self, problem: Problem) -> Plan:
        k = problem.k
        kernel = kernel_of(self)
        m = self._wanted(k)
        is_heuristic = self.threshold == "heuristic"
        settings = {
            "n0": self._first_stage(),
            "source": self._source(problem),
            "delta": self.delta,
            "is_binary": self._is_binary(problem),
            "base": float(problem.sign < 0),
            "is_heuristic": is_heuristic,
            "constant": math.log((1 if is_heuristic else k) / self.alpha),
        }
        first = k * self._first_stage()
        plan = Plan(kernel.advance, lambda: kernel.init(k, m=m, **settings), first, cap=self._cap(problem, m))
        return self._for_its_output(plan, problem)
