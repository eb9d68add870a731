"""Procedures that spend a fixed budget, and promise no PCS."""

from dataclasses import dataclass

from rands_fast._checks import InputError
from rands_fast.procedures.base import (
    IID,
    INDEPENDENT,
    NORMAL,
    REQUIRED,
    Facts,
    Plan,
    Problem,
    Procedure,
    count,
    first_stage,
    option,
    optional_delta,
)
from rands_fast.procedures.single_stage import fixed_plan

_PROMISE = "spends a budget of {budget} observations and promises no probability of correct selection"


@dataclass(frozen=True, kw_only=True, repr=False)
class _Budgeted(Procedure):
    budget: int = option(REQUIRED, count(2), "Observations to spend in all.")
    delta: float | None = optional_delta()

    def _require(self, k: int, each: int) -> None:
        if self.budget < k * each:
            raise InputError(
                f"budget must be at least {k * each:,}, for {each} of each of {k} systems; got {self.budget}"
            )


@dataclass(frozen=True, kw_only=True, repr=False)
class EqualAllocation(_Budgeted):
    """⌊budget / k⌋ observations of each system, then the largest mean."""

    name = "equal-allocation"
    _facts = Facts("Fixed budget", "empirical", (), "Kim and Nelson (2006)", _PROMISE)

    def _plan(self, problem: Problem) -> Plan:
        self._require(problem.k, 1)
        return fixed_plan(problem.k, self.budget // problem.k)


@dataclass(frozen=True, kw_only=True, repr=False)
class OCBA(_Budgeted):
    """Optimal computing budget allocation: N_i ∝ (s_i/d_i)² and N_b = s_b √Σ(N_i/s_i)², in increments.

    It spends the budget exactly. Chen, Chen and Yücesan (2000).
    """

    name = "ocba"
    _facts = Facts("Fixed budget", "empirical", (NORMAL, IID, INDEPENDENT), "Chen et al. (2000)", _PROMISE)

    n0: int = first_stage(10)
    increment: int | None = option(None, count(1), "Observations allocated at each step; default k, and at least 10.")

    def _plan(self, problem: Problem) -> Plan:
        k, increment = problem.k, self.increment or max(problem.k, 10)
        self._require(k, self.n0)
        from rands_kernels.procedures import budget as kernel

        rule = kernel.CHICK_INOUE if isinstance(self, ChickInoue) else kernel.OCBA
        return Plan(kernel.advance, lambda: kernel.init(k, rule, self.n0, self.budget, increment), first=k * self.n0)


@dataclass(frozen=True, kw_only=True, repr=False)
class ChickInoue(OCBA):
    """Allocation by the expected value of information under linear loss, in increments. Chick and Inoue (2001)."""

    name = "chick-inoue"
    _facts = Facts("Fixed budget", "empirical", (NORMAL, IID, INDEPENDENT), "Chick and Inoue (2001)", _PROMISE)

    n0: int = first_stage(10, low=3)
