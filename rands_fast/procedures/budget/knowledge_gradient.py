"""KnowledgeGradient: Frazier et al. (2008)."""

from dataclasses import dataclass
from typing import Any

from rands_fast.procedures.budget.bayesian import Bayesian
from rands_fast.procedures.facts import (
    IID,
    INDEPENDENT,
    NORMAL,
    SPENDS,
    Facts,
)
from rands_fast.procedures.plan import Problem


@dataclass(frozen=True, kw_only=True, repr=False)
class KnowledgeGradient(Bayesian):
    """Each observation goes where it most raises the expected largest mean, by the sample variances so far.

    Frazier, Powell and Dayanik (2008).
    It samples the largest σ̃ (ζΦ(ζ) + φ(ζ)), with σ̃ = s_i/√(n_i(n_i + 1)) and
    ζ = -|X̄_i - the best other mean|/σ̃.

    With `prior_means` and `prior_variances`, each X̄ and s²/n is that of the posterior, in the answer too.
    """

    name = "knowledge-gradient"
    facts = Facts("empirical", (NORMAL, IID, INDEPENDENT), "Frazier et al. (2008)", SPENDS)

    def _settings(self, problem: Problem) -> tuple[Any, ...]:
        return (self._source(problem),)
