"""GCEI: Avci et al. (2021)."""

from dataclasses import dataclass

from rands_fast.procedures.budget.shared import Stepwise
from rands_fast.procedures.facts import INDEPENDENT_NORMAL, SPENDS, Facts


@dataclass(frozen=True, kw_only=True, repr=False)
class GCEI(Stepwise):
    """With g_i = φ(z_i)/√(v_b + v_i), sample b if (s²_b/n²_b) Σg_i >= max g_i s²_i/n²_i, and otherwise that i.

    Here b has the largest mean, v_i = s²_i/n_i and z²_i = (X̄_b - X̄_i)²/(v_b + v_i).
    Avci, Nelson and Wächter (2021).
    """

    name = "gcei"
    facts = Facts("empirical", INDEPENDENT_NORMAL, "Avci et al. (2021)", SPENDS)
