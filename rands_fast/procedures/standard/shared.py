"""What the procedures of this family share."""

from dataclasses import dataclass, replace
from typing import Any

from rands_fast.procedures.base import IndifferenceZone
from rands_fast.procedures.facts import Terms
from rands_fast.procedures.options import count, first_stage, option
from rands_fast.procedures.plan import Problem
from rands_fast.support import checks
from rands_fast.support.checks import InputError


@dataclass(frozen=True, kw_only=True, repr=False)
class AgainstStandard(IndifferenceZone):
    n0: int = first_stage()
    standard: int | None = option(
        None, count(0, checks.MOST_SYSTEMS), "Which system is the simulated standard; default 0."
    )
    standard_value: float | None = option(None, checks.real, "A known standard, in place of a simulated one.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.standard is not None and self.standard_value is not None:
            raise InputError("give either standard, the number of a simulated system, or standard_value, not both")

    def _terms(self) -> Terms:
        simulated = (self.standard or 0) if self.standard_value is None else None
        return replace(super()._terms(), has_standard=True, standard=simulated, standard_value=self.standard_value)

    def _roles(self, problem: Problem) -> tuple[int, float, dict[str, Any]]:
        """The number of contenders, a known standard's value where larger is better, and the plan's fields."""
        k = problem.k
        value = self.standard_value
        standard = checks.whole("standard", self.standard or 0, 0, k - 1) if value is None else k
        fields = {"first": k * self.n0, "standard": standard, "known_standard": value}
        return k + (value is not None), problem.sign * (value or 0.0), fields
