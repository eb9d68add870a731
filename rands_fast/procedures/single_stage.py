"""Procedures that fix their sample sizes in advance."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from rands_fast.constants.means import bechhofer_h
from rands_fast.procedures.base import (
    COMMON,
    IID,
    INDEPENDENT,
    KNOWN,
    Facts,
    IndifferenceZone,
    Plan,
    Problem,
    Procedure,
    count,
    known_variances,
    option,
    optional_delta,
)
from rands_fast.procedures.pairwise import ASSUMES

_ASSUMES = (*ASSUMES, COMMON)


def fixed_plan(k: int, n: int) -> Plan:
    """n observations of each system, then the largest mean."""
    from rands_kernels.procedures import single_stage as kernel

    return Plan(kernel.advance, lambda: kernel.init(k, kernel.FIXED, n), first=k * n, singly=0)


def _largest_variance(problem: Problem) -> tuple[str, ...]:
    return ("The largest variance stands in for the common one.",) if np.ptp(problem.known) else ()


@dataclass(frozen=True, kw_only=True, repr=False)
class Bechhofer(IndifferenceZone):
    """⌈h²σ²/δ²⌉ observations of each system, then the largest mean, with MCB intervals. Bechhofer (1954)."""

    name = "bechhofer"
    _facts = Facts("Single stage", "proven", _ASSUMES, "Bechhofer (1954)")

    variances: Any = known_variances()

    def _plan(self, problem: Problem) -> Plan:
        from rands_kernels.procedures import single_stage as kernel

        k, h = problem.k, bechhofer_h(problem.k, self.alpha)
        n = max(1, math.ceil((h / self.delta) ** 2 * problem.known.max()))

        def new_state() -> Any:
            return kernel.init(k, kernel.COMMON, h=h, delta=self.delta)

        return Plan(kernel.advance, new_state, first=k * n, mcb=True, notes=_largest_variance(problem), singly=0)


@dataclass(frozen=True, kw_only=True, repr=False)
class Gupta(Procedure):
    """After n observations each, keep all systems within hσ/√n of the largest mean. Gupta (1965).

    A macro-replication is correct if the subset holds a best system; EOC is that of the best system kept.
    """

    name = "gupta"
    _facts = Facts(
        "Single stage", "proven", _ASSUMES, "Gupta (1965)", "keeps the best system with probability at least {pcs}"
    )

    n: int = option(20, count(1), "Observations of each system.")
    delta: float | None = optional_delta()
    variances: Any = known_variances()

    def _plan(self, problem: Problem) -> Plan:
        from rands_kernels.procedures import single_stage as kernel

        k, h = problem.k, bechhofer_h(problem.k, self.alpha)

        def new_state() -> Any:
            return kernel.init(k, kernel.FIXED, self.n, h, subset=True)

        return Plan(
            kernel.advance,
            new_state,
            first=k * self.n,
            subset=True,
            mcb=True,
            notes=_largest_variance(problem),
            singly=0,
        )


@dataclass(frozen=True, kw_only=True, repr=False)
class Damerdji(IndifferenceZone):
    """⌈h²σ²_i/δ²⌉ observations of system i, for output of any shape. Valid as δ → 0.

    Damerdji, Glynn, Nakayama and Wilson (1996), section 4.
    """

    name = "damerdji"
    _facts = Facts("Single stage", "asymptotic", (IID, INDEPENDENT, KNOWN), "Damerdji et al. (1996)")

    variances: Any = known_variances()

    def _plan(self, problem: Problem) -> Plan:
        from rands_kernels.procedures import single_stage as kernel

        k, h = problem.k, bechhofer_h(problem.k, self.alpha)
        sizes = np.maximum(1, np.ceil((h / self.delta) ** 2 * problem.known))
        first = int(sizes.sum() if problem.variance_range is None else k * sizes.max())
        return Plan(
            kernel.advance, lambda: kernel.init(k, kernel.OWN, h=h, delta=self.delta), first, mcb=True, singly=0
        )
