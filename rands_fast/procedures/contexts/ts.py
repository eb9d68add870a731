"""TS: Shen, Hong and Zhang (2021)."""

import dataclasses
from dataclasses import dataclass
from typing import ClassVar

from rands_fast import goals
from rands_fast.constants.covariates import PROMISES, two_stage_h
from rands_fast.procedures.base import IndifferenceZone, kernel_of
from rands_fast.procedures.facts import EVEN_NOISE, INDEPENDENT_NORMAL, Facts, Promise
from rands_fast.procedures.options import first_stage, option
from rands_fast.procedures.plan import Plan, Problem
from rands_fast.support import checks
from rands_fast.support.checks import InputError
from rands_fast.support.contexts import Covariates

SOURCE = "Shen, Hong and Zhang (2021)"
_A_POLICY = "a policy whose pick is less than {delta} below the best with probability at least {pcs}"
ON_AVERAGE = Promise("pcs_e", "fit", f"{_A_POLICY}, on average over the covariates")
_EVERYWHERE = Promise("pcs_min", "fit", f"{_A_POLICY}, at any one value of the covariates")


@dataclass(frozen=True, kw_only=True, repr=False)
class ForCovariates(IndifferenceZone):
    _pools: ClassVar[bool]  # whether a design has one variance for all its points

    n0: int = first_stage(50)
    promise: str = option(
        "pcs_e",
        lambda name, value: checks.choice(name, value, PROMISES),
        "pcs_e: it is right on average over the covariates. pcs_min: at each value of them.",
    )
    h: float | None = option(None, checks.positive, "A constant to use in place of the computed one.")

    def _own_facts(self) -> Facts:
        return dataclasses.replace(type(self).facts, promise=ON_AVERAGE if self.promise == "pcs_e" else _EVERYWHERE)

    def _plan(self, problem: Problem) -> Plan:
        layout = problem.contexts
        if not isinstance(layout, Covariates):
            raise InputError(f"{type(self).__name__} needs a model with covariates: LinearCovariates")
        needed = two_stage_h(problem.k // layout.count, self.alpha, self.n0, layout, self.promise, self._pools)
        h = self.h or needed
        note = f"h = {h:.5g}, as given; the promise needs {needed:.5g}." if self.h else f"h = {h:.5g}."
        kernel = kernel_of(self)
        return Plan(
            kernel.advance,
            lambda: kernel.init(problem.k, self.n0, h, self.delta, self._pools, layout.matrix, layout.fit),
            first=problem.k * self.n0,
            guarantee="empirical" if h < needed else None,
            notes=(note,),
            singly=problem.k * self.n0,
        )


@dataclass(frozen=True, kw_only=True, repr=False)
class TS(ForCovariates):
    """Learn which design is best at any covariates, in two stages, where each design has one variance.

    Every design is run n0 times at each of m points, and its d coefficients are fitted by least squares. Its S² is the
    residual sum of squares over n0 m - d. It then gets max(n0, ⌈h²S²/δ²⌉) observations at every point, and is fitted
    again. The answer is those coefficients, and so the policy that picks the largest fitted mean.
    Shen, Hong and Zhang (2021).

    >>> model = rf.LinearCovariates([[1, 1], [0, 1], [0, 1]], variances=25)
    >>> rf.simulate(rf.TS(delta=1), model, macroreps=2000, seed=1).pcs_e.high > 0.95
    True
    """

    name = "ts"
    facts = Facts("proven", (*INDEPENDENT_NORMAL, EVEN_NOISE), SOURCE, ON_AVERAGE, goals.POLICY)
    _pools = True
