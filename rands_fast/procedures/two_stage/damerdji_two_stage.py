"""DamerdjiTwoStage: Damerdji et al. (1996)."""

import math
from dataclasses import dataclass

from rands_fast.constants.means import bechhofer_h
from rands_fast.procedures.base import IndifferenceZone
from rands_fast.procedures.facts import (
    IID,
    INDEPENDENT,
    Facts,
)
from rands_fast.procedures.options import first_stage
from rands_fast.procedures.plan import Plan, Problem
from rands_fast.procedures.two_stage.rinott import rinott_plan


@dataclass(frozen=True, kw_only=True, repr=False)
class DamerdjiTwoStage(IndifferenceZone):
    """Rinott's sizes with Bechhofer's h, after a first stage of ⌈1/δ²⌉, or of n0 if that is given.

    Its authors leave its validity as δ → 0 open. Damerdji, Glynn, Nakayama and Wilson (1996), section 6.
    """

    name = "damerdji-two-stage"
    facts = Facts("empirical", (IID, INDEPENDENT), "Damerdji et al. (1996)")

    n0: int | None = first_stage(None)

    def _plan(self, problem: Problem) -> Plan:
        n0 = self.n0 or max(2, math.ceil(self.delta**-2 * (1 - 1e-12)))
        return rinott_plan(self, problem.k, n0, bechhofer_h(problem.k, self.alpha))
