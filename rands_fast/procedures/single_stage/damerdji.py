"""Damerdji: Damerdji et al. (1996)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rands_fast.constants.means import bechhofer_h
from rands_fast.procedures.base import IndifferenceZone
from rands_fast.procedures.facts import (
    IID,
    INDEPENDENT,
    KNOWN,
    Facts,
)
from rands_fast.procedures.options import known_variances
from rands_fast.procedures.plan import Plan, Problem


@dataclass(frozen=True, kw_only=True, repr=False)
class Damerdji(IndifferenceZone):
    """⌈h²σ²_i/δ²⌉ observations of system i, for output of any shape. Valid as δ → 0.

    Damerdji, Glynn, Nakayama and Wilson (1996), section 4.
    """

    name = "damerdji"
    facts = Facts("asymptotic", (IID, INDEPENDENT, KNOWN), "Damerdji et al. (1996)")

    variances: Any = known_variances()

    def _plan(self, problem: Problem) -> Plan:
        from rands_kernels.procedures.single_stage import damerdji as kernel

        k = problem.k
        h = bechhofer_h(problem.k, self.alpha)
        sizes = np.maximum(1, np.ceil((h / self.delta) ** 2 * problem.known))
        first = int(sizes.sum() if problem.variance_range is None else k * sizes.max())
        return Plan(
            kernel.advance,
            lambda: kernel.init(k, kernel.OWN, h=h, delta=self.delta),
            first,
            outcomes=("mcb_coverage",),
            singly=0,
        )
