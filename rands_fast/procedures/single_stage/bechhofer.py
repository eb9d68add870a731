"""Bechhofer: Bechhofer (1954)."""

import math
from dataclasses import dataclass
from typing import Any

from rands_fast.constants.means import bechhofer_h
from rands_fast.procedures.base import IndifferenceZone
from rands_fast.procedures.facts import (
    COMMON,
    KNOWN_NORMAL,
    Facts,
)
from rands_fast.procedures.options import known_variances
from rands_fast.procedures.plan import Plan, Problem
from rands_fast.procedures.single_stage.shared import largest_variance_note


@dataclass(frozen=True, kw_only=True, repr=False)
class Bechhofer(IndifferenceZone):
    """⌈h²σ²/δ²⌉ observations of each system, then the largest mean, with MCB intervals. Bechhofer (1954)."""

    name = "bechhofer"
    facts = Facts("proven", (*KNOWN_NORMAL, COMMON), "Bechhofer (1954)")

    variances: Any = known_variances()

    def _plan(self, problem: Problem) -> Plan:
        from rands_kernels.procedures.single_stage import bechhofer as kernel

        k = problem.k
        h = bechhofer_h(problem.k, self.alpha)
        n = max(1, math.ceil((h / self.delta) ** 2 * problem.known.max()))

        def new_state() -> Any:
            return kernel.init(k, kernel.COMMON, h=h, delta=self.delta)

        return Plan(
            kernel.advance,
            new_state,
            first=k * n,
            outcomes=("mcb_coverage",),
            notes=largest_variance_note(problem),
            singly=0,
        )
