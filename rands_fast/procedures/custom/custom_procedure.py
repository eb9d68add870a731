"""`CustomProcedure`."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from rands_fast.procedures.custom.compiling import NO_VARIANCES
from rands_fast.procedures.custom.shared import UserProcedure
from rands_fast.procedures.options import about, count, option
from rands_fast.procedures.plan import Plan, Problem
from rands_fast.support.checks import InputError
from rands_fast.user_code import functions, helpers


@dataclass(frozen=True, kw_only=True, repr=False)
class CustomProcedure(UserProcedure):
    """Your own procedure in full: it decides what to sample, and when to stop. See docs/research/custom.md.

    ``step(s, more)`` is called after n0 observations of each system, and after each later stage. `s` has ``stage``,
    ``k``, ``delta``, ``alpha``, ``params`` and ``memory``, and for all systems ``counts``, ``means``, ``variances``,
    ``known_variances`` and ``latest``. It returns the selected system, or -1 after setting ``more[i]`` to the
    observations that it wants next. ``memory`` has `memory` + k × `memory_per_system` numbers, zero at the start.
    """

    name = "custom-procedure"

    step: Any = field(metadata=about(functions.function, "Your function."))
    memory: int = option(0, count(0, 10**8), "Numbers that your function keeps between stages.")
    memory_per_system: int = option(0, count(0, 10**6), "And so many more for each system.")

    @property
    def _function(self) -> Any:
        return self.step

    def _plan(self, problem: Problem) -> Plan:
        from rands_kernels.procedures.custom import custom_procedure as frame

        is_unaware = "known_variances" in helpers.attributes(self.step) and not helpers.tests_for_nan(self.step)
        if is_unaware and problem.variances is None:
            raise InputError(f"{functions.where(self.step)} {NO_VARIANCES}")
        kernel = functions.kernel(self.step, frame.SIGNATURE, ("progress", "more"), frame.build)
        k = problem.k
        size = self.memory + problem.k * self.memory_per_system
        plan = self._user_plan(
            problem, kernel, lambda: frame.init(k, self.n0, self.delta, self.alpha, np.array(self.params), size)
        )
        return replace(plan, memory=8 * size)
