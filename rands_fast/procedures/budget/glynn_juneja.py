"""GlynnJuneja: Glynn and Juneja (2004)."""

from dataclasses import dataclass
from typing import Any

from rands_fast.procedures.budget.shared import Stepwise
from rands_fast.procedures.facts import INDEPENDENT_NORMAL, SPENDS, Facts
from rands_fast.procedures.plan import Problem
from rands_fast.support.checks import InputError


@dataclass(frozen=True, kw_only=True, repr=False)
class GlynnJuneja(Stepwise):
    """An oracle: sample in the fixed shares that are optimal for the true means and variances.

    They make (μ_b - μ_i)²/(σ²_b/w_b + σ²_i/w_i) equal for all rivals, and w²_b/σ²_b = Σ w²_i/σ²_i. After n0 of each,
    the system with the largest w_i/n_i is sampled. It works only in simulations. Glynn and Juneja (2004).
    """

    name = "glynn-juneja"
    facts = Facts("empirical", INDEPENDENT_NORMAL, "Glynn and Juneja (2004)", SPENDS)

    def _settings(self, problem: Problem) -> tuple[Any, ...]:
        if problem.merits is None:
            raise InputError(
                "GlynnJuneja needs the true means, which only a simulation has; AOAP and BOLD tend to its shares"
            )
        return ()
