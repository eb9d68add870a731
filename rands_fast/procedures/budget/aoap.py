"""AOAP: Peng et al. (2018)."""

from dataclasses import dataclass
from typing import Any

from rands_fast.procedures.budget.bayesian import Bayesian
from rands_fast.procedures.budget.shared import MayWantSeveral
from rands_fast.procedures.facts import INDEPENDENT_NORMAL, SPENDS, Facts
from rands_fast.procedures.plan import Problem


@dataclass(frozen=True, kw_only=True, repr=False)
class AOAP(MayWantSeveral, Bayesian):
    """Sample the system for which one more observation would most raise the least z².

    Here b has the largest mean, v_i = s²_i/n_i and z²_i = (X̄_b - X̄_i)²/(v_b + v_i).
    Peng, Chong, Chen and Fu (2018). With `m`, it is the least z² between one of the m largest means and one of the
    rest (Zhang, Peng, Zhang and Zhou 2023).

    With `prior_means` and `prior_variances`, each X̄ and v is that of the posterior, in the answer too.
    """

    name = "aoap"
    facts = Facts("empirical", INDEPENDENT_NORMAL, "Peng et al. (2018)", SPENDS)

    def _kernel(self) -> Any:
        from rands_kernels.procedures.budget import aoap, aoap_m

        return aoap_m if self.facts.keeps_a_subset else aoap

    def _settings(self, problem: Problem) -> tuple[Any, ...]:
        source = self._source(problem)
        return (source, self._wanted(problem.k)) if self.facts.keeps_a_subset else (source,)
