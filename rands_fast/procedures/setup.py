"""A procedure planned for a problem, with the checks that both drivers need."""

from typing import Any

import numpy as np

from rands_fast.procedures.base import Procedure, guarantee_of, plan_of, terms_of
from rands_fast.procedures.budget.shared import budget_of, require_one_budget, with_budget
from rands_fast.procedures.plan import Problem
from rands_fast.support import checks, machine
from rands_fast.support.checks import Array, InputError
from rands_fast.support.constraints import require_tolerances

_BYTES_A_SYSTEM = 1200


def require_procedure(procedure: Any) -> None:
    if not isinstance(procedure, Procedure):
        raise InputError(f"procedure must be a procedure such as KN(delta=0.3); got {checks.show(procedure)}")


def given_variances(procedure: Procedure, k: int) -> Array | None:
    variances = terms_of(procedure).variances
    return None if variances is None else checks.variances(variances, k)


class Setup:
    def __init__(self, procedure: Procedure, problem: Problem, max_observations: int | None) -> None:
        name = type(procedure).__name__
        most = checks.MOST_OBSERVATIONS
        self.terms = terms = terms_of(procedure)
        checks.systems(problem.k, "k, the number of systems,", procedure.facts.goal.fewest_systems)
        checks.alpha_for(procedure.alpha, problem.k + (terms.standard_value is not None))
        if max_observations is not None:
            max_observations = checks.whole("max_observations", max_observations, 1, most)
        self.given_cap = max_observations
        if terms.takes_budget:
            require_one_budget(procedure, terms.needs_budget)  # only now, since a curve gives it one
        self.budget: int | None = budget_of(procedure, problem.k) if terms.takes_budget else None
        if not procedure.facts.is_open:
            require_tolerances(terms.constraints)  # only now: one on a design's column needs none
        if procedure.facts.goal.needs_contexts and problem.contexts is None:
            raise InputError(
                f"{name} seeks {procedure.facts.goal.value}, so it needs a model with contexts: "
                "Contexts(model, contexts=m) (--contexts), or LinearCovariates"
            )
        if problem.contexts:
            checks.systems(problem.k // problem.contexts.count, "the number of designs")
        self.rows = terms.rows
        self.problem = problem
        self.plan = plan_of(procedure, problem)
        if problem.objective is not None and not self.plan.takes_known_objective:
            raise InputError(
                f"the objective is a column of the designs, and {name} would simulate it; "
                "use Bracket or OpenBracket, with constraints"
            )
        self.cap = max_observations or int(min(max(self.plan.cap, self.plan.first), most))
        if self.plan.first > self.cap:
            raise InputError(
                f"{name} takes {self.plan.first:,} observations before it decides anything, "
                f"but max_observations is {self.cap:,}"
            )
        self.limit = f"max_observations = {self.cap:,}"
        if self.plan.limit:
            self.limit = self.plan.limit if max_observations is None else f"{self.limit} or {self.plan.limit}"
        self.memory = self.plan.memory + _BYTES_A_SYSTEM * problem.k * (1 + len(self.rows))
        if self.memory > machine.memory():
            raise InputError(
                f"{name} at k = {problem.k:,} would need {self.memory / 1e9:,.1f} GB of memory, "
                f"and this machine has {machine.memory() / 1e9:,.1f} GB; lower k or n0"
            )
        self.guarantee = self.plan.guarantee or procedure.guarantee
        if self.budget:
            procedure = with_budget(procedure, self.budget)
        assumes = *procedure.facts.assumes, *self.plan.also_assumes
        self.assumes = tuple(each for each in assumes if each not in self.plan.spared)
        self.promised = guarantee_of(procedure, self.guarantee, self.assumes)
        self.promise = str(self.promised)

    def new_run(self, merits: Array | None, variances: Array | None) -> Any:
        from rands_kernels.run import NEVER, new_run

        k = self.problem.k
        contenders = k + (self.plan.known_standard is not None)
        merits = np.zeros(contenders) if merits is None else merits
        variances = np.full(k, np.nan) if variances is None else variances
        run = new_run(contenders, k, merits, variances, self.cap, np.array([c.tolerance for c in self.rows]))
        run.changed = True
        run.budget = self.plan.budget or NEVER
        return run
