"""BOLD: Chen and Ryzhov (2023)."""

from dataclasses import dataclass

from rands_fast.procedures.budget.shared import Stepwise
from rands_fast.procedures.facts import INDEPENDENT_NORMAL, SPENDS, Facts


@dataclass(frozen=True, kw_only=True, repr=False)
class BOLD(Stepwise):
    """Sample b if n²_b/s²_b < Σ n²_i/s²_i over its rivals, and otherwise the rival with the least z².

    Here b has the largest mean, v_i = s²_i/n_i and z²_i = (X̄_b - X̄_i)²/(v_b + v_i).
    Chen and Ryzhov (2023).
    """

    name = "bold"
    facts = Facts("empirical", INDEPENDENT_NORMAL, "Chen and Ryzhov (2023)", SPENDS)
