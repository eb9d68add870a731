"""Stepwise rules that can go by posteriors, from a normal prior on each mean."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from rands_fast.procedures.budget.shared import Stepwise
from rands_fast.procedures.options import about, first_stage
from rands_fast.procedures.plan import Plan, Problem
from rands_fast.procedures.variances import MayKnowVariances
from rands_fast.support import checks
from rands_fast.support.checks import InputError

PerSystem = float | tuple[float, ...] | list[float] | None
_LEAST_VARIANCE, _MOST_VARIANCE = 1e-50, 1e50


def _per_system(low: float, high: float, help: str) -> Any:
    def check(name: str, value: Any) -> float | tuple[float, ...]:
        if checks.floats(name, value).ndim == 0:
            return checks.real(name, value, low, high)
        return tuple(checks.per_system(name, value, None, low, high).tolist())

    return field(default=None, metadata=about(check, help, added_later=True) | {"depth": 1})


@dataclass(frozen=True, kw_only=True, repr=False)
class Bayesian(MayKnowVariances, Stepwise):
    n0: int = first_stage(10, low=0)
    prior_means: PerSystem = _per_system(
        -checks.LARGEST_VALUE, checks.LARGEST_VALUE, "Of a normal prior on each mean: one number, or a list."
    )
    prior_variances: PerSystem = _per_system(_LEAST_VARIANCE, _MOST_VARIANCE, "Of that prior: one number, or a list.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.prior_means is None) != (self.prior_variances is None):
            raise InputError("a prior needs both prior_means and prior_variances")
        if self.n0 < 2 and not (self.has_a_prior and self._knows_variances):
            raise InputError(f"n0 must be at least 2, unless there are a prior and known variances; got {self.n0}")

    @property
    def has_a_prior(self) -> bool:
        return self.prior_means is not None

    def _plan(self, problem: Problem) -> Plan:
        plan = super()._plan(problem)
        if not self.has_a_prior:
            return plan
        means = problem.sign * checks.per_system("prior_means", self.prior_means, problem.k)
        variances = checks.per_system("prior_variances", self.prior_variances, problem.k)

        def new_state() -> Any:
            state = plan.new_state()
            state.steps.has_a_prior = True
            np.copyto(state.steps.prior_means, means)
            np.copyto(state.steps.prior_variances, variances)
            return state

        return replace(plan, new_state=new_state)
