"""ChickInoue: Chick and Inoue (2001)."""

from dataclasses import dataclass

from rands_fast.procedures.budget.ocba import OCBA
from rands_fast.procedures.facts import (
    IID,
    INDEPENDENT,
    NORMAL,
    SPENDS,
    Facts,
)
from rands_fast.procedures.options import first_stage


@dataclass(frozen=True, kw_only=True, repr=False)
class ChickInoue(OCBA):
    """Allocation by the expected value of information under linear loss, in increments. Chick and Inoue (2001).

    N_i ∝ s_i √γ_i, where γ_i = √λ_i (ν + d²)/(ν - 1) t_ν(d) and γ_b = Σγ_i. Here 1/λ_i = s²_i/n_i + s²_b/n_b,
    d = (X̄_b - X̄_i)√λ_i, and t_ν is Student's density on Welch's degrees of freedom.
    """

    name = "chick-inoue"
    facts = Facts("empirical", (NORMAL, IID, INDEPENDENT), "Chick and Inoue (2001)", SPENDS)

    n0: int = first_stage(10, low=3)
