"""What the procedures of this family share."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rands_fast.procedures.base import IndifferenceZone
from rands_fast.procedures.facts import (
    Facts,
)
from rands_fast.procedures.options import first_stage, known_variances, option
from rands_fast.procedures.plan import Plan, Problem, unknown_variance_cap
from rands_fast.support import checks
from rands_fast.support.checks import InputError
from rands_fast.user_code import functions
from rands_fast.user_code.digests import Compiled
from rands_fast.user_code.travel import CarriesCode


def _params(name: str, value: Any) -> tuple[float, ...]:
    array = np.atleast_1d(checks.floats(name, value))
    if array.ndim != 1 or np.isnan(array).any():
        raise InputError(f"{name} must be a list of numbers; got {checks.show(value)}")
    return tuple(array.tolist())


@dataclass(frozen=True, kw_only=True, repr=False)
class UserProcedure(CarriesCode, IndifferenceZone):
    facts = Facts("empirical", (), "Your own")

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

    def _failure(self, run: Any, state: Any) -> str:
        from rands_kernels.procedures.custom import elimination_rule as faults

        what = {
            faults.RAISED: "raised an exception or indexed an array out of bounds",
            faults.NOT_A_NUMBER: "gave NaN"
            + (" (known_variances is NaN without variances=)" if np.isnan(run.variances[0]) else ""),
            faults.EVERYBODY: "eliminated every system",
            faults.BAD_SELECTION: f"returned neither -1 nor a system from 0 to {run.k - 1}",
            faults.NO_REQUEST: "returned -1 but asked for no observations",
        }
        return f"{functions.where(self._function)} {what[run.fault]} at stage {run.stage}"
