"""EB-TC: Jourdan, Degenne and Kaufmann (2023); Jourdan et al. (2022)."""

from dataclasses import dataclass
from typing import Any

from rands_fast.procedures.facts import KNOWN_NORMAL, SPENDS, Facts
from rands_fast.procedures.fixed_confidence.shared import EvidenceRule
from rands_fast.procedures.options import option
from rands_fast.procedures.plan import Problem
from rands_fast.support import checks


@dataclass(frozen=True, kw_only=True, repr=False)
class EBTC(EvidenceRule):
    """Sample the leader or its challenger, the rival with the least evidence against it. Give it to `GLR`, or a budget.

    The evidence is Z_i = (X̄_b - X̄_i + δ)²/(2(v_b + v_i)), with v_i = σ²_i/n_i, or its like for 0/1 output. The
    challenger gets the share v_i/(v_b + v_i) of its steps. With `penalty` it has the least Z_i + ln n_i, which is
    EB-TCI. That is the default where there is no δ, since the plain rule can then stall between two rivals.
    """

    name = "ebtc"
    facts = Facts("empirical", KNOWN_NORMAL, "Jourdan, Degenne and Kaufmann (2023)", SPENDS)

    penalty: bool | None = option(None, checks.flag, "Add ln n to each rival's evidence; by default if delta is 0.")

    def _settings(self, problem: Problem) -> tuple[Any, ...]:
        return *super()._settings(problem), not self.delta if self.penalty is None else self.penalty
