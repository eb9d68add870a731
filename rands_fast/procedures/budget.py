"""Procedures that spend a fixed budget, and promise no PCS."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from rands_fast import _checks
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
    require_budget,
)
from rands_fast.procedures.single_stage import fixed_plan

_BOUNDARIES = ("variances", "errors", "midpoint")
_PROMISE = "spends a budget of {budget} observations and promises no probability of correct selection"


@dataclass(frozen=True, kw_only=True, repr=False)
class _Budgeted(Procedure):
    budget: int = option(REQUIRED, count(2), "Observations to spend in all.")
    delta: float | None = optional_delta()

    def _require(self, k: int, each: int) -> None:
        require_budget(self.budget, k * each, f"{each} of each of {k} systems")


@dataclass(frozen=True, kw_only=True, repr=False)
class EqualAllocation(_Budgeted):
    """⌊budget / k⌋ observations of each system, then the largest mean."""

    name = "equal-allocation"
    _facts = Facts("Fixed budget", "empirical", (), "Kim and Nelson (2006)", _PROMISE, None)

    def _plan(self, problem: Problem) -> Plan:
        self._require(problem.k, 1)
        return fixed_plan(problem.k, self.budget // problem.k)


@dataclass(frozen=True, kw_only=True, repr=False)
class OCBA(_Budgeted):
    """Optimal computing budget allocation: N_i ∝ (s_i/d_i)² and N_b = s_b √Σ(N_i/s_i)², in increments.

    It spends the budget exactly. Chen, Chen and Yücesan (2000).
    """

    name = "ocba"
    _facts = Facts("Fixed budget", "empirical", (NORMAL, IID, INDEPENDENT), "Chen et al. (2000)", _PROMISE, None)

    n0: int = first_stage(10)
    increment: int | None = option(None, count(1), "Observations allocated at each step; default k, and at least 10.")

    def _plan(self, problem: Problem) -> Plan:
        k, increment = problem.k, self.increment or max(problem.k, 10)
        self._require(k, self.n0)
        from rands_kernels.procedures import budget as kernel

        m = getattr(self, "m", 0)
        rule = kernel.TOP_M if m else kernel.CHICK_INOUE if isinstance(self, ChickInoue) else kernel.OCBA
        sizes = rule, self.n0, self.budget, increment, _checks.whole(f"m, with k = {k},", m, 0, k - 1)
        boundary = _BOUNDARIES.index(getattr(self, "boundary", "variances"))
        return Plan(
            kernel.advance, lambda: kernel.init(k, *sizes, boundary), first=k * self.n0, subset=m > 0, all_kept=m > 0
        )


@dataclass(frozen=True, kw_only=True, repr=False)
class ChickInoue(OCBA):
    """Allocation by the expected value of information under linear loss, in increments. Chick and Inoue (2001)."""

    name = "chick-inoue"
    _facts = Facts("Fixed budget", "empirical", (NORMAL, IID, INDEPENDENT), "Chick and Inoue (2001)", _PROMISE, None)

    n0: int = first_stage(10, low=3)


@dataclass(frozen=True, kw_only=True, repr=False)
class OCBAm(OCBA):
    """OCBA for the best m: N_i ∝ (s_i/(X̄_i - c))², with c between the mth mean and the next.

    A run is correct if it keeps the true best m. Its gap is how far the worst one kept lies below the best one
    dropped. `boundary` puts c nearer to the one with the smaller variance, or standard error (as the paper does), or
    at the midpoint. Use ``"midpoint"``; the default stays for the sake of earlier results. Chen, He, Fu and Lee (2008).
    """

    name = "ocba-m"
    _facts = Facts("Fixed budget", "empirical", (NORMAL, IID, INDEPENDENT), "Chen et al. (2008)", _PROMISE, None)

    m: int = option(1, count(1, _checks.MOST_SYSTEMS), "OCBAm: how many of the best systems to find.")
    boundary: str = option(
        "variances",
        lambda name, value: _checks.choice(name, value, _BOUNDARIES),
        "Where c lies between two means: variances, errors or midpoint.",
        added_later=True,
    )


@dataclass(frozen=True, kw_only=True, repr=False)
class KnowledgeGradient(_Budgeted):
    """Each observation goes where it most raises the expected largest mean, by the sample variances so far.

    Frazier, Powell and Dayanik (2008).
    """

    name = "knowledge-gradient"
    _facts = Facts("Fixed budget", "empirical", (NORMAL, IID, INDEPENDENT), "Frazier et al. (2008)", _PROMISE, None)

    n0: int = first_stage(10)

    def _plan(self, problem: Problem) -> Plan:
        self._require(problem.k, self.n0)
        from rands_kernels.procedures import knowledge_gradient as kernel

        return Plan(kernel.advance, lambda: kernel.init(problem.k, self.n0, self.budget), first=problem.k * self.n0)


@dataclass(frozen=True, kw_only=True, repr=False)
class ExploreFirstGreedy(_Budgeted):
    """A `share` of the budget equally, and then always the system with the largest mean. Li, Fan and Hong (2024)."""

    name = "explore-first-greedy"
    _facts = Facts("Fixed budget", "empirical", (), "Li et al. (2024)", _PROMISE, None)

    share: float = option(
        0.8, lambda name, value: _checks.real(name, value, 1e-6, 1), "The share of the budget spent equally."
    )

    def _plan(self, problem: Problem) -> Plan:
        k, share = problem.k, Fraction(str(self.share))
        require_budget(self.budget, math.ceil(k / share), f"its share to give one observation to each of {k} systems")
        from rands_kernels.procedures import greedy as kernel

        n0 = self.budget * share // k
        return Plan(kernel.advance, lambda: kernel.init(k, n0, self.budget), first=k * n0)


def _rounds_plan(procedure: _Budgeted, problem: Problem, shares: list[Fraction], in_pairs: bool) -> Plan:
    k = problem.k
    left = [-(-k // 2**r) for r in range(len(shares))]
    each = [share / (n - n % 2 * in_pairs) for share, n in zip(shares, left, strict=True)]
    require_budget(procedure.budget, math.ceil(1 / min(each)), "one observation of each contestant in every round")
    from rands_kernels.procedures import rounds as kernel

    sizes = np.array([math.floor(procedure.budget * part) for part in each])
    return Plan(
        kernel.advance,
        lambda: kernel.init(k, sizes, in_pairs, problem.shared),
        first=int(sizes[0]) * (k - k % 2 * in_pairs),
        singly=0,
    )


@dataclass(frozen=True, kw_only=True, repr=False)
class SequentialHalving(_Budgeted):
    """⌈log₂ k⌉ rounds of equal budget. The better half, rounded up, by that round's means, goes on.

    Karnin, Koren and Somekh (2013).
    """

    name = "sequential-halving"
    _facts = Facts("Fixed budget", "empirical", (), "Karnin et al. (2013)", _PROMISE, None)

    def _plan(self, problem: Problem) -> Plan:
        rounds = (problem.k - 1).bit_length()
        return _rounds_plan(self, problem, [Fraction(1, rounds)] * rounds, in_pairs=False)


@dataclass(frozen=True, kw_only=True, repr=False)
class FixedBudgetKnockout(_Budgeted):
    """Pairs are drawn by lot, and round r has the share r ((φ - 1)/φ)^r / (φ (φ - 1)) of the budget.

    The larger mean of that round's observations goes on. The shares add up to 1 only over endless rounds, so at small
    k much of the budget is not spent. Hong, Jiang and Zhong (2022).
    """

    name = "fixed-budget-knockout"
    _facts = Facts("Fixed budget", "empirical", (), "Hong et al. (2022)", _PROMISE, None)

    decay: float = option(3.0, lambda name, value: _checks.real(name, value, 2, 100), "FixedBudgetKnockout's phi.")

    def _plan(self, problem: Problem) -> Plan:
        phi, rounds = Fraction(self.decay), range(1, (problem.k - 1).bit_length() + 1)
        return _rounds_plan(self, problem, [r * (1 - 1 / phi) ** r / (phi * (phi - 1)) for r in rounds], in_pairs=True)
