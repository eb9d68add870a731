"""NSGS: Nelson et al. (2001)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rands_fast.constants.means import rinott_h, sidak
from rands_fast.procedures.base import IndifferenceZone, kernel_of
from rands_fast.procedures.facts import (
    INDEPENDENT_NORMAL,
    Facts,
)
from rands_fast.procedures.options import first_stage, option
from rands_fast.procedures.plan import Plan, Problem
from rands_fast.support import checks


@dataclass(frozen=True, kw_only=True, repr=False)
class ScreenAndSelect(IndifferenceZone):
    screening_share: float = option(0.5, checks.probability, "The share of alpha that is spent on screening.")

    def _screening_plan(self, n0: Any, h: float, discount: float, group_size: int) -> Plan:
        from scipy.special import stdtrit

        kernel = kernel_of(self)

        sizes, inverse = np.unique(n0, return_inverse=True)
        t = np.maximum(-stdtrit(sizes - 1, sidak(self.alpha * self.screening_share, len(n0))), 0)[inverse]
        return Plan(
            kernel.advance,
            lambda: kernel.init(n0, t, h, self.delta, discount, group_size),
            first=int(n0.sum()),
            singly=int(n0.sum()),
        )

    @property
    def _selection_alpha(self) -> float:
        return self.alpha * (1 - self.screening_share)


@dataclass(frozen=True, kw_only=True, repr=False)
class NSGS(ScreenAndSelect):
    """Keep i unless X̄_i < X̄_l - max(0, t √((S²_i + S²_l)/n0) - δ) for some l, then take Rinott's sizes.

    Nelson, Swann, Goldsman and Song (2001); section 4 of Kim and Nelson (2006).
    """

    name = "nsgs"
    facts = Facts("proven", INDEPENDENT_NORMAL, "Nelson et al. (2001)")

    n0: int = first_stage()

    def _group_size(self, k: int) -> int:
        return k

    def _plan(self, problem: Problem) -> Plan:
        k = problem.k
        h = rinott_h(k, self._selection_alpha, self.n0)
        return self._screening_plan(np.full(k, self.n0), h, self.delta, self._group_size(k))
