"""Paulson: Paulson (1964)."""

import math
from dataclasses import dataclass

from rands_fast.procedures.facts import (
    KNOWN_NORMAL,
    Facts,
)
from rands_fast.procedures.options import option
from rands_fast.procedures.sequential.pairwise import Pairwise
from rands_fast.support import checks


@dataclass(frozen=True, kw_only=True, repr=False)
class Paulson(Pairwise):
    """i leaves when S_l - S_i > max(0, a_il - λr), with a_il = ln((k - 1) / α) σ²_il / (2 (δ - λ)).

    Paulson (1964); equations 5 and 8 of Kim and Nelson (2006).
    """

    name = "paulson"
    facts = Facts("proven", KNOWN_NORMAL, "Paulson (1964)")

    lam: float | None = option(
        None, checks.positive, "Slope of Paulson's region, between 0 and delta; default delta/2."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.lam is not None:
            checks.real("lam", self.lam, 0, self.delta, ends="()")

    def _region(self, k: int) -> tuple[float, float]:
        lam = self.lam or self.delta / 2
        return math.log((k - 1) / self.alpha) * self.delta / (2 * (self.delta - lam)), lam
