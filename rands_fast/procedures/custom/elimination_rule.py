"""`EliminationRule`."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rands_fast.procedures.custom.shared import UserProcedure
from rands_fast.procedures.options import about
from rands_fast.procedures.plan import Plan, Problem
from rands_fast.user_code import functions


@dataclass(frozen=True, kw_only=True, repr=False)
class EliminationRule(UserProcedure):
    """Your own fully sequential procedure, from a function that says who leaves. See docs/research/custom.md.

    ``rule(s, margins)`` is called at every stage from n0 on. `s` has ``stage``, ``k``, ``delta``, ``alpha`` and
    ``params``, and for the survivors the arrays ``systems``, ``sums``, ``means``, ``variances`` and
    ``known_variances``. Survivor p leaves if the rule makes ``margins[p]`` negative. Larger is always better here.
    """

    name = "elimination-rule"

    rule: Any = field(metadata=about(functions.function, "Your function."))

    @property
    def _function(self) -> Any:
        return self.rule

    def _plan(self, problem: Problem) -> Plan:
        from rands_kernels.procedures.custom import elimination_rule as frame

        kernel = functions.kernel(self.rule, frame.SIGNATURE, ("survivors", "margins"), frame.build)
        return self._user_plan(
            problem, kernel, lambda: frame.init(problem.k, self.n0, self.delta, self.alpha, np.array(self.params))
        )
