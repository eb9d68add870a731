"""What the pairwise races with known variances share."""

from dataclasses import dataclass
from typing import Any

from rands_fast.procedures.base import IndifferenceZone, kernel_of
from rands_fast.procedures.options import known_variances
from rands_fast.procedures.plan import Leap, Plan, Problem, open_ended_cap


def pairwise_plan(pairwise: Any, problem: Problem, delta: float, eta: float, slope: float) -> Plan:
    """For that kernel, and a_il = η σ²_il / δ."""

    k, cap = problem.k, open_ended_cap(problem.k, eta, problem.known, delta)
    if slope:
        cap = max(cap, k * (2 + 2 * eta * problem.known.max() / (delta * slope)))  # every region has closed by then
    leap = Leap(pairwise.mark, lambda state: state.race, 3_500)
    return Plan(pairwise.advance, lambda: pairwise.init(k, eta / delta, slope), first=k, cap=cap, leap=leap)


@dataclass(frozen=True, kw_only=True, repr=False)
class Pairwise(IndifferenceZone):
    variances: Any = known_variances()

    def _region(self, k: int) -> tuple[float, float]:
        """η and λ."""
        raise NotImplementedError

    def _plan(self, problem: Problem) -> Plan:
        return pairwise_plan(kernel_of(self), problem, self.delta, *self._region(problem.k))


def pairwise_region(procedure: Pairwise, k: int) -> tuple[float, float]:
    return procedure._region(k)  # noqa: SLF001
