"""Sequential procedures that are not pairwise races."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from rands_fast import _checks
from rands_fast.constants.means import bechhofer_h
from rands_fast.procedures.base import (
    COMMON,
    KNOWN,
    Facts,
    IndifferenceZone,
    Plan,
    Problem,
    first_stage,
    known_variances,
    open_ended_cap,
    sidak,
    unknown_variance_cap,
)
from rands_fast.procedures.two_stage import ASSUMES


@dataclass(frozen=True, kw_only=True, repr=False)
class RobbinsSobelStarr(IndifferenceZone):
    """Sample all systems until n >= h²S²(n)/δ², with S² the pooled variance. Valid as δ → 0.

    Robbins, Sobel and Starr (1968); section 6.1 of Kim and Nelson (2006).
    """

    name = "robbins-sobel-starr"
    _facts = Facts("Sequential", "asymptotic", (*ASSUMES, COMMON), "Robbins et al. (1968)")

    n0: int = first_stage()

    def _plan(self, problem: Problem) -> Plan:
        from rands_kernels.procedures import robbins_sobel_starr as kernel

        k, h = problem.k, bechhofer_h(problem.k, self.alpha)
        return Plan(kernel.advance, lambda: kernel.init(k, self.n0, h, self.delta), first=k * self.n0)


@dataclass(frozen=True, kw_only=True, repr=False)
class MinimumSwitching(IndifferenceZone):
    """A triangular region as in KN, but each system is sampled in at most two unbroken runs. Hong and Nelson (2005)."""

    name = "minimum-switching"
    _facts = Facts("Sequential", "proven", ASSUMES, "Hong and Nelson (2005)")

    n0: int = first_stage()

    def _plan(self, problem: Problem) -> Plan:
        from rands_kernels.procedures import minimum_switching as kernel

        k, n0 = problem.k, self.n0
        _checks.whole("k, for MinimumSwitching, whose first screen takes time k²,", k, 2, 100_000)
        scale = (n0 - 1) / (2 * self.delta) * math.expm1(-2 * math.log(2 * sidak(self.alpha, k)) / (n0 - 1))
        return Plan(kernel.advance, lambda: kernel.init(k, n0, scale, self.delta / 2), first=k * n0, memory=8 * k * n0)


def _paced_biz(procedure: IndifferenceZone, k: int, n0: int, cap: float, **more: Any) -> Plan:
    from rands_kernels.procedures import biz_unequal as kernel

    c, pcs = sidak(procedure.alpha, k), 1 - procedure.alpha
    return Plan(kernel.advance, lambda: kernel.init(k, n0, procedure.delta, c, pcs), first=k * n0, cap=cap, **more)


@dataclass(frozen=True, kw_only=True, repr=False)
class BIZ(IndifferenceZone):
    """The Bayes-inspired indifference-zone procedure, with known variances. Frazier (2014).

    With q_i ∝ exp(δS_i/σ²), drop the least while min q <= 1 - (1 - α)^(1/(k-1)), and stop when max q reaches a target
    that starts at 1 - α. With unequal variances, counts are kept in proportion to them and the guarantee is empirical.
    """

    name = "biz"
    _facts = Facts("Best known rival", "proven", (*ASSUMES, KNOWN, COMMON), "Frazier (2014)")

    variances: Any = known_variances()

    def _plan(self, problem: Problem) -> Plan:
        k, known = problem.k, problem.known
        cap = open_ended_cap(k, math.log(k / self.alpha), known, self.delta)
        if np.ptp(known) or not known.any():
            note = "The variances differ, so counts are kept in proportion to them."
            return _paced_biz(self, k, 1, cap, **({"guarantee": "empirical", "notes": (note,)} if known.any() else {}))
        from rands_kernels.procedures import biz

        rate = self.delta / float(known[0])
        return Plan(biz.advance, lambda: biz.init(k, rate, sidak(self.alpha, k), 1 - self.alpha), first=k, cap=cap)


@dataclass(frozen=True, kw_only=True, repr=False)
class BIZUnknown(IndifferenceZone):
    """BIZ with sample variances, updated at every stage, and counts kept in proportion to them. Frazier (2014)."""

    name = "biz-unknown"
    _facts = Facts("Best known rival", "empirical", ASSUMES, "Frazier (2014)")

    n0: int = first_stage()

    def _plan(self, problem: Problem) -> Plan:
        cap = unknown_variance_cap(problem, math.log(problem.k / self.alpha), self.delta, self.n0)
        return _paced_biz(self, problem.k, self.n0, cap)
