"""NelsonGoldsman: Nelson and Goldsman (2001)."""

import math
from dataclasses import dataclass

from rands_fast.constants.means import nelson_goldsman
from rands_fast.procedures.facts import (
    IID,
    INDEPENDENT,
    KEEPS_STANDARD,
    NORMAL,
    Facts,
)
from rands_fast.procedures.plan import Plan, Problem
from rands_fast.procedures.standard.shared import AgainstStandard
from rands_fast.support.checks import InputError


@dataclass(frozen=True, kw_only=True, repr=False)
class NelsonGoldsman(AgainstStandard):
    """Two stages with weighted means; the standard is kept unless an alternative beats it by more than c.

    The standard is system `standard` (default 0), or the known `standard_value`, which results number k.
    Nelson and Goldsman (2001); Theorem 6 of Kim and Nelson (2006).
    N_i = max(n0 + 1, ⌈h²S²_i/δ²⌉), and h and c solve the theorem's two conditions.
    """

    name = "nelson-goldsman"
    facts = Facts("proven", (NORMAL, IID, INDEPENDENT), "Nelson and Goldsman (2001)", KEEPS_STANDARD)

    def _plan(self, problem: Problem) -> Plan:
        from rands_kernels.procedures.standard import nelson_goldsman as kernel

        k, known, fields = self._roles(problem)
        h, g = nelson_goldsman(k - 1, self.alpha, self.n0, self.standard_value is not None)
        if not (h > 0 and math.isfinite(g)):
            raise InputError(f"alpha = {self.alpha:g} is too large for NelsonGoldsman: its constant h would be 0")
        c = g * self.delta / h
        return Plan(
            kernel.advance,
            lambda: kernel.init(k, self.n0, h, self.delta, fields["standard"], c, known),
            singly=k * self.n0,
            **fields,
        )
