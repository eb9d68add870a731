"""Procedures that may go by known variances, or by sample ones."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np

from rands_fast.procedures.base import Procedure
from rands_fast.procedures.facts import KNOWN, Facts, Terms
from rands_fast.procedures.options import option, variance_values
from rands_fast.procedures.plan import Problem
from rands_fast.support.checks import InputError

Known = bool | float | tuple[float, ...] | list[float] | None


def known_option(default: bool | None) -> Any:
    def check(name: str, value: Any) -> Any:
        return bool(value) if isinstance(value, bool | np.bool_) else variance_values(name, value)

    help = "True takes the model's variances as known, and numbers take those. False uses sample variances."
    return option(default, check, help, added_later=True)


@dataclass(frozen=True, kw_only=True, repr=False)
class MayKnowVariances(Procedure):
    known_variances: Known = known_option(None)

    @property
    def _knows_variances(self) -> bool:
        return self.known_variances is not None and self.known_variances is not False

    def _own_facts(self) -> Facts:
        facts = super()._own_facts()
        others = tuple(each for each in facts.assumes if each != KNOWN)
        return dataclasses.replace(facts, assumes=(*others, KNOWN) if self._knows_variances else others)

    def _terms(self) -> Terms:
        numbers: Any = None if isinstance(self.known_variances, bool) else self.known_variances
        return dataclasses.replace(super()._terms(), variances=numbers)

    def _source(self, problem: Problem) -> int:
        """Of its variances, as the kernels name it."""
        from rands_kernels.frames import stepwise

        if self._knows_variances and problem.variances is None:
            raise InputError(
                f"{type(self).__name__} takes the variances as known, so give them as known_variances= "
                "(--known-variances); or give False, for sample variances"
            )
        return stepwise.KNOWN if self._knows_variances else stepwise.SAMPLE
