"""Users' own procedures."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rands_fast import _checks, _user_code
from rands_fast._checks import InputError
from rands_fast._compiled_code import Compiled
from rands_fast.procedures.base import (
    REQUIRED,
    Facts,
    IndifferenceZone,
    Plan,
    Problem,
    count,
    first_stage,
    known_variances,
    option,
    unknown_variance_cap,
)


def _params(name: str, value: Any) -> tuple[float, ...]:
    array = np.atleast_1d(_checks.floats(name, value))
    if array.ndim != 1 or np.isnan(array).any():
        raise InputError(f"{name} must be a list of numbers; got {_checks.show(value)}")
    return tuple(array.tolist())


@dataclass(frozen=True, kw_only=True, repr=False)
class _UserProcedure(IndifferenceZone):
    _facts = Facts("Your own", "empirical", (), "Your own")

    n0: int = first_stage(1, low=1)
    params: Any = option((), _params, "Numbers for your function.")
    variances: Any = known_variances()

    @property
    def _function(self) -> Any:
        raise NotImplementedError

    def _user_plan(self, problem: Problem, kernel: Any, new_state: Any) -> Plan:
        cap = unknown_variance_cap(problem, float(np.log(problem.k / self.alpha)), self.delta, self.n0)
        return Plan(kernel, new_state, first=problem.k * self.n0, cap=cap)

    def _identity(self) -> Any:
        return self.to_dict(), Compiled(self._function)

    def _failure(self, run: Any) -> str:
        from rands_kernels.procedures import custom_rule as faults

        what = {
            faults.RAISED: "raised an exception or indexed an array out of bounds",
            faults.NOT_A_NUMBER: "gave NaN"
            + (" (known_variances is NaN without variances=)" if np.isnan(run.variances[0]) else ""),
            faults.EVERYBODY: "eliminated every system",
            faults.BAD_SELECTION: f"returned neither -1 nor a system from 0 to {run.k - 1}",
            faults.NO_REQUEST: "returned -1 but asked for no observations",
        }
        return f"{_user_code.where(self._function)} {what[run.fault]} at stage {run.stage}"


@dataclass(frozen=True, kw_only=True, repr=False)
class EliminationRule(_UserProcedure):
    """Your own fully sequential procedure, from a function that says who leaves. See docs/custom.md.

    ``rule(s, margins)`` is called at every stage from n0 on. `s` has ``stage``, ``k``, ``delta``, ``alpha`` and
    ``params``, and for the survivors the arrays ``systems``, ``sums``, ``means``, ``variances`` and
    ``known_variances``. Survivor p leaves if the rule makes ``margins[p]`` negative. Larger is always better here.
    """

    name = "elimination-rule"

    rule: Any = option(REQUIRED, _user_code.function, "Your function.")

    @property
    def _function(self) -> Any:
        return self.rule

    def _plan(self, problem: Problem) -> Plan:
        from rands_kernels.procedures import custom_rule as frame

        kernel = _user_code.kernel(self.rule, frame.SIGNATURE, ("survivors", "margins"), frame.build)
        return self._user_plan(
            problem, kernel, lambda: frame.init(problem.k, self.n0, self.delta, self.alpha, np.array(self.params))
        )


@dataclass(frozen=True, kw_only=True, repr=False)
class CustomProcedure(_UserProcedure):
    """Your own procedure in full: it decides how much to sample of each system, and when to stop. See docs/custom.md.

    ``step(s, more)`` is called after n0 observations of each system, and after each later stage. `s` has ``stage``,
    ``k``, ``delta``, ``alpha``, ``params`` and ``memory``, and for all systems ``counts``, ``means``, ``variances``,
    ``known_variances`` and ``latest``. It returns the selected system, or -1 after setting ``more[i]`` to the
    observations that it wants next. ``memory`` has `memory` + k × `memory_per_system` numbers, zero at the start.
    """

    name = "custom-procedure"

    step: Any = option(REQUIRED, _user_code.function, "Your function.")
    memory: int = option(0, count(0, 10**8), "Numbers that your function keeps between stages.")
    memory_per_system: int = option(0, count(0, 10**6), "And so many more for each system.")

    @property
    def _function(self) -> Any:
        return self.step

    def _plan(self, problem: Problem) -> Plan:
        from rands_kernels.procedures import custom_step as frame

        kernel = _user_code.kernel(self.step, frame.SIGNATURE, ("progress", "more"), frame.build)
        k, size = problem.k, self.memory + problem.k * self.memory_per_system
        plan = self._user_plan(
            problem, kernel, lambda: frame.init(k, self.n0, self.delta, self.alpha, np.array(self.params), size)
        )
        return replace(plan, memory=8 * size)
