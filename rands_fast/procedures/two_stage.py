"""Procedures whose first stage estimates the variances that size the second."""

import math
from dataclasses import dataclass

from rands_fast.constants.means import bechhofer_h, dudewicz_dalal_h, rinott_h, t_quantile
from rands_fast.procedures.base import (
    IID,
    INDEPENDENT,
    NORMAL,
    SPHERICITY,
    Facts,
    IndifferenceZone,
    Plan,
    Problem,
    first_stage,
)

ASSUMES = (NORMAL, IID, INDEPENDENT)


def _rinott_plan(k: int, n0: int, h: float, delta: float) -> Plan:
    from rands_kernels.procedures import rinott

    return Plan(rinott.advance, lambda: rinott.init(k, n0, h, delta), first=k * n0, mcb=True, singly=k * n0)


@dataclass(frozen=True, kw_only=True, repr=False)
class Rinott(IndifferenceZone):
    """N_i = max(n0, ⌈h²S²_i/δ²⌉), then the largest mean, with MCB intervals of half-width δ. Rinott (1978)."""

    name = "rinott"
    _facts = Facts("Two stage", "proven", ASSUMES, "Rinott (1978)")

    n0: int = first_stage()

    def _plan(self, problem: Problem) -> Plan:
        return _rinott_plan(problem.k, self.n0, rinott_h(problem.k, self.alpha, self.n0), self.delta)


@dataclass(frozen=True, kw_only=True, repr=False)
class DamerdjiTwoStage(IndifferenceZone):
    """Rinott's sizes with Bechhofer's h, after a first stage of ⌈1/δ²⌉, or of n0 if that is given.

    Its authors leave its validity as δ → 0 open. Damerdji, Glynn, Nakayama and Wilson (1996), section 6.
    """

    name = "damerdji-two-stage"
    _facts = Facts("Two stage", "empirical", (IID, INDEPENDENT), "Damerdji et al. (1996)")

    n0: int | None = first_stage(None)

    def _plan(self, problem: Problem) -> Plan:
        n0 = self.n0 or max(2, math.ceil(self.delta**-2 * (1 - 1e-12)))
        return _rinott_plan(problem.k, n0, bechhofer_h(problem.k, self.alpha), self.delta)


@dataclass(frozen=True, kw_only=True, repr=False)
class DudewiczDalal(IndifferenceZone):
    """N_i = max(n0 + 1, ⌈h²S²_i/δ²⌉), then the largest weighted mean. Its PCS under slippage is exactly 1 - α.

    Dudewicz and Dalal (1975).
    """

    name = "dudewicz-dalal"
    _facts = Facts("Two stage", "proven", ASSUMES, "Dudewicz and Dalal (1975)")

    n0: int = first_stage()

    def _plan(self, problem: Problem) -> Plan:
        from rands_kernels.procedures import dudewicz_dalal as kernel

        k, h = problem.k, dudewicz_dalal_h(problem.k, self.alpha, self.n0)
        return Plan(
            kernel.advance,
            lambda: kernel.init(k, self.n0, h, self.delta),
            first=k * self.n0,
            mcb=True,
            singly=k * self.n0,
        )


@dataclass(frozen=True, kw_only=True, repr=False)
class NelsonMatejcik(IndifferenceZone):
    """N = max(n0, ⌈g²S²/δ²⌉) for all systems, where S² estimates the variance of a difference under CRN.

    Nelson and Matejcik (1995).
    """

    name = "nelson-matejcik"
    _facts = Facts("Two stage", "proven", (NORMAL, IID, SPHERICITY), "Nelson and Matejcik (1995)")

    n0: int = first_stage()

    def _plan(self, problem: Problem) -> Plan:
        from rands_kernels.procedures import nelson_matejcik as kernel

        k, n0 = problem.k, self.n0
        g = max(t_quantile(k - 1, self.alpha, (k - 1) * (n0 - 1)), 0.0)
        return Plan(
            kernel.advance,
            lambda: kernel.init(k, n0, g, self.delta),
            k * n0,
            memory=8 * k * n0,
            mcb=True,
            singly=k * n0,
        )


@dataclass(frozen=True, kw_only=True, repr=False)
class DudewiczZaino(IndifferenceZone):
    """Dudewicz and Dalal's sizes, times (1 + ρ̂)/(1 - ρ̂) where the lag-one correlation ρ̂ differs from 0 at the 5% level.

    A heuristic for AR(1)-like output. Dudewicz (1976), section III.
    """

    name = "dudewicz-zaino"
    _facts = Facts("Steady state", "empirical", (NORMAL, INDEPENDENT), "Dudewicz (1976)")

    n0: int = first_stage(30, low=4)

    def _plan(self, problem: Problem) -> Plan:
        from scipy.special import stdtrit

        from rands_kernels.procedures import dudewicz_zaino as kernel

        k, n0 = problem.k, self.n0
        h, t = dudewicz_dalal_h(k, self.alpha, n0), float(stdtrit(n0 - 3, 0.975))
        return Plan(
            kernel.advance, lambda: kernel.init(k, n0, h, self.delta, t), first=k * n0, memory=8 * k * n0, singly=k * n0
        )
