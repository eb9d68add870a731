"""Fully sequential procedures that compare pairs with known variances."""

import math
from dataclasses import dataclass
from typing import Any

from rands_fast import _checks
from rands_fast.procedures.base import (
    IID,
    INDEPENDENT,
    KNOWN,
    NORMAL,
    Facts,
    IndifferenceZone,
    Leap,
    Plan,
    Problem,
    known_variances,
    open_ended_cap,
    option,
)

ASSUMES = (NORMAL, IID, INDEPENDENT, KNOWN)


def pairwise_plan(problem: Problem, delta: float, eta: float, slope: float) -> Plan:
    """For a_il = η σ²_il / δ."""
    from rands_kernels.procedures import pairwise

    k, cap = problem.k, open_ended_cap(problem.k, eta, problem.known, delta)
    if slope:
        cap = max(cap, k * (2 + 2 * eta * problem.known.max() / (delta * slope)))  # every region has closed by then
    leap = Leap(pairwise.mark, lambda state: state.race, 3_500)
    return Plan(pairwise.advance, lambda: pairwise.init(k, eta / delta, slope), first=k, cap=cap, leap=leap)


def wang_kim_eta(k: int, alpha: float) -> float:
    beta = alpha / (k - 1)
    return -0.5 * math.log(beta / (1 - beta))


@dataclass(frozen=True, kw_only=True, repr=False)
class Pairwise(IndifferenceZone):
    variances: Any = known_variances()

    def _region(self, k: int) -> tuple[float, float]:
        """η and λ."""
        raise NotImplementedError

    def _plan(self, problem: Problem) -> Plan:
        return pairwise_plan(problem, self.delta, *self._region(problem.k))


@dataclass(frozen=True, kw_only=True, repr=False)
class WangKim(Pairwise):
    """Procedure P: i leaves when S_l - S_i > η σ²_il / δ, with η = -½ ln(β / (1 - β)) and β = α / (k - 1).

    Wang and Kim (2012), as stated by Dieker and Kim (2012).
    """

    name = "wang-kim"
    _facts = Facts("Sequential", "proven", ASSUMES, "Wang and Kim (2012)")

    def _region(self, k: int) -> tuple[float, float]:
        return wang_kim_eta(k, self.alpha), 0.0


@dataclass(frozen=True, kw_only=True, repr=False)
class Paulson(Pairwise):
    """i leaves when S_l - S_i > max(0, a_il - λr), with a_il = ln((k - 1) / α) σ²_il / (2 (δ - λ)).

    Paulson (1964); equations 5 and 8 of Kim and Nelson (2006).
    """

    name = "paulson"
    _facts = Facts("Sequential", "proven", ASSUMES, "Paulson (1964)")

    lam: float | None = option(
        None, _checks.positive, "Slope of Paulson's region, between 0 and delta; default delta/2."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.lam is not None:
            _checks.real("lam", self.lam, 0, self.delta, ends="()")

    def _region(self, k: int) -> tuple[float, float]:
        lam = self.lam or self.delta / 2
        return math.log((k - 1) / self.alpha) * self.delta / (2 * (self.delta - lam)), lam


@dataclass(frozen=True, kw_only=True, repr=False)
class KNKnown(Pairwise):
    """KN for known variances: a_il = -ln(2α / (k - 1)) σ²_il / δ and λ = δ/2, from the first observation on."""

    name = "kn-known"
    _facts = Facts("Sequential", "proven", ASSUMES, "Kim and Nelson (2001)")

    def _region(self, k: int) -> tuple[float, float]:
        return -math.log(2 * self.alpha / (k - 1)), self.delta / 2
