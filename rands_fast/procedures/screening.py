"""Procedures that spend part of α on screening after the first stage, and the rest on Rinott's second stage."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rands_fast import _checks
from rands_fast.constants.means import rinott_h
from rands_fast.procedures.base import (
    MOST_N0,
    Facts,
    IndifferenceZone,
    Plan,
    Problem,
    count,
    first_stage,
    option,
    sidak,
)
from rands_fast.procedures.two_stage import ASSUMES


@dataclass(frozen=True, kw_only=True, repr=False)
class _ScreenAndSelect(IndifferenceZone):
    screening_share: float = option(0.5, _checks.probability, "The share of alpha that is spent on screening.")

    def _screening_plan(self, n0: Any, h: float, discount: float, group_size: int) -> Plan:
        from scipy.special import stdtrit

        from rands_kernels.procedures import screen_and_select as kernel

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
class NSGS(_ScreenAndSelect):
    """Keep i unless X̄_i < X̄_l - max(0, t √((S²_i + S²_l)/n0) - δ) for some l, then take Rinott's sizes.

    Nelson, Swann, Goldsman and Song (2001); section 4 of Kim and Nelson (2006).
    """

    name = "nsgs"
    _facts = Facts("Two stage", "proven", ASSUMES, "Nelson et al. (2001)")

    n0: int = first_stage()

    def _plan(self, problem: Problem) -> Plan:
        k, h = problem.k, rinott_h(problem.k, self._selection_alpha, self.n0)
        return self._screening_plan(np.full(k, self.n0), h, self.delta, getattr(self, "group_size", k))


@dataclass(frozen=True, kw_only=True, repr=False)
class GroupScreening(NSGS):
    """NSGS one group at a time, in the order of the list. Earlier survivors screen with their second-stage means.

    Its PCS depends on where the best system is listed: the later, the more rivals it meets.
    """

    name = "group-screening"

    group_size: int = option(10, count(1, _checks.MOST_SYSTEMS), "Systems in each group.")


def _counts(name: str, value: Any) -> int | tuple[int, ...]:
    if np.ndim(value) == 0:
        return _checks.whole(name, value, 2, MOST_N0)
    return tuple(_checks.whole(name, n, 2, MOST_N0) for n in value)


@dataclass(frozen=True, kw_only=True, repr=False)
class CleanUp(_ScreenAndSelect):
    """After a search that left n0[i] observations of system i: screen with unequal counts, then take Rinott's sizes.

    `n0` is one number, or one for each system. Boesel, Nelson and Kim (2003).
    """

    name = "clean-up"
    _facts = Facts("Two stage", "proven", ASSUMES, "Boesel et al. (2003)")

    n0: Any = option(20, _counts, "Observations of each system in the first stage.")

    def _plan(self, problem: Problem) -> Plan:
        k, n0 = problem.k, _checks.per_system("n0", self.n0, problem.k).astype(np.int64)
        return self._screening_plan(n0, rinott_h(2, sidak(self._selection_alpha, k), int(n0.min())), 0.0, k)
