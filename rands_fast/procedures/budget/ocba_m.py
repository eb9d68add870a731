"""Chen et al. (2008)."""

from dataclasses import dataclass

from rands_fast import goals
from rands_fast.procedures.budget.ocba import OCBA
from rands_fast.procedures.facts import (
    IID,
    INDEPENDENT,
    NORMAL,
    SPENDS,
    Facts,
)
from rands_fast.procedures.options import count, option
from rands_fast.support import checks

_BOUNDARIES = ("variances", "errors", "midpoint")


@dataclass(frozen=True, kw_only=True, repr=False)
class OCBAm(OCBA):
    """OCBA for the best m: N_i ∝ (s_i/(X̄_i - c))², with c between the mth mean and the next.

    A run is correct if it keeps the true best m. Its gap is how far the worst one kept lies below the best one
    dropped. `boundary` puts c nearer to the one with the smaller variance, or standard error (as the paper does), or
    at the midpoint. Use ``"midpoint"``; the default stays for the sake of earlier results. Chen, He, Fu and Lee (2008).
    """

    name = "ocba-m"
    facts = Facts("empirical", (NORMAL, IID, INDEPENDENT), "Chen et al. (2008)", SPENDS, goals.TOP)

    m: int = option(1, count(1, checks.MOST_SYSTEMS), "How many of the best systems to find.")
    boundary: str = option(
        "variances",
        lambda name, value: checks.choice(name, value, _BOUNDARIES),
        "Where c lies between two means: variances, errors or midpoint.",
        added_later=True,
    )

    def _sizes(self, k: int) -> tuple[int, ...]:
        return *super()._sizes(k), checks.whole(f"m, with k = {k},", self.m, 1, k - 1), _BOUNDARIES.index(self.boundary)
