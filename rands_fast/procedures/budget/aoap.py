"""AOAP: Peng et al. (2018)."""

from dataclasses import dataclass

from rands_fast.procedures.budget.shared import Stepwise
from rands_fast.procedures.facts import INDEPENDENT_NORMAL, SPENDS, Facts


@dataclass(frozen=True, kw_only=True, repr=False)
class AOAP(Stepwise):
    """Sample the system for which one more observation would most raise the least z².

    Here b has the largest mean, v_i = s²_i/n_i and z²_i = (X̄_b - X̄_i)²/(v_b + v_i).
    Peng, Chong, Chen and Fu (2018).
    """

    name = "aoap"
    facts = Facts("empirical", INDEPENDENT_NORMAL, "Peng et al. (2018)", SPENDS)
