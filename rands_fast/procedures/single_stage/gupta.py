"""Gupta: Gupta (1965)."""

from dataclasses import dataclass
from typing import Any

from rands_fast import goals
from rands_fast.constants.means import bechhofer_h
from rands_fast.procedures.base import Procedure
from rands_fast.procedures.facts import (
    COMMON,
    KEEPS_BEST,
    KNOWN_NORMAL,
    Facts,
)
from rands_fast.procedures.options import count, known_variances, option, optional_delta
from rands_fast.procedures.plan import Plan, Problem
from rands_fast.procedures.single_stage.shared import largest_variance_note


@dataclass(frozen=True, kw_only=True, repr=False)
class Gupta(Procedure):
    """After n observations each, keep all systems within hσ/√n of the largest mean. Gupta (1965).

    A macro-replication is correct if the subset holds a best system; EOC is that of the best system kept.
    """

    name = "gupta"
    facts = Facts("proven", (*KNOWN_NORMAL, COMMON), "Gupta (1965)", KEEPS_BEST, goals.SUBSET)

    n: int = option(20, count(1), "Observations of each system.")
    delta: float | None = optional_delta()
    variances: Any = known_variances()

    def _plan(self, problem: Problem) -> Plan:
        from rands_kernels.procedures.single_stage import gupta as kernel

        k = problem.k
        h = bechhofer_h(problem.k, self.alpha)

        def new_state() -> Any:
            return kernel.init(k, kernel.FIXED, self.n, h, subset=True)

        return Plan(
            kernel.advance,
            new_state,
            first=k * self.n,
            outcomes=("mcb_coverage",),
            notes=largest_variance_note(problem),
            singly=0,
        )
