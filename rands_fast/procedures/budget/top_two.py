"""TopTwo: Russo (2020); Shang et al. (2020)."""

from dataclasses import dataclass
from typing import Any

from rands_fast.procedures.budget.bayesian import Bayesian
from rands_fast.procedures.facts import INDEPENDENT_NORMAL, SPENDS, Facts
from rands_fast.procedures.options import option
from rands_fast.procedures.plan import Problem
from rands_fast.support import checks


@dataclass(frozen=True, kw_only=True, repr=False)
class TopTwo(Bayesian):
    """Draw each mean from its posterior. With probability β sample the largest, I, and otherwise a challenger.

    Under ``"t3c"`` that has the least max(X̄_I - X̄_i, 0)²/(v_I + v_i), with v_i = s²_i/n_i. Under ``"ttts"`` it is the
    first other system to be the largest in a further draw; after 100 draws it is t3c's. Russo (2020); Shang et al.
    (2020).

    With `prior_means` and `prior_variances`, each X̄ and v is that of the posterior, in the answer too.
    """

    name = "top-two"
    facts = Facts("empirical", INDEPENDENT_NORMAL, "Russo (2020); Shang et al. (2020)", SPENDS)

    rule: str = option(
        "t3c", lambda name, value: checks.choice(name, value, ("t3c", "ttts")), "The challenger: t3c or ttts."
    )
    beta: float = option(0.5, checks.probability, "The chance of sampling the first of the two.")

    def _settings(self, problem: Problem) -> tuple[Any, ...]:
        from scipy.special import ndtri

        from rands_kernels.procedures.budget.top_two import MOST_REDRAWS

        return self._source(problem), float(ndtri(self.beta)), MOST_REDRAWS if self.rule == "ttts" else 0
