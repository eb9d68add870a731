"""KNKnown: Kim and Nelson (2001)."""

import math
from dataclasses import dataclass

from rands_fast.procedures.facts import (
    KNOWN_NORMAL,
    Facts,
)
from rands_fast.procedures.sequential.pairwise import Pairwise


@dataclass(frozen=True, kw_only=True, repr=False)
class KNKnown(Pairwise):
    """KN for known variances: a_il = -ln(2α / (k - 1)) σ²_il / δ and λ = δ/2, from the first observation on."""

    name = "kn-known"
    facts = Facts("proven", KNOWN_NORMAL, "Kim and Nelson (2001)")

    def _region(self, k: int) -> tuple[float, float]:
        return -math.log(2 * self.alpha / (k - 1)), self.delta / 2
