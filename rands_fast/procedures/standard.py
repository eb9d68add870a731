"""Comparison with a standard, which is kept unless an alternative is clearly better."""

import math
from dataclasses import dataclass
from typing import Any

from rands_fast import _checks
from rands_fast._checks import InputError
from rands_fast.constants.fabian import fabian_eta
from rands_fast.constants.means import nelson_goldsman
from rands_fast.procedures.base import (
    IID,
    INDEPENDENT,
    NORMAL,
    Facts,
    IndifferenceZone,
    Plan,
    Problem,
    count,
    first_stage,
    option,
)
from rands_fast.procedures.kn import table_memory

_PROMISE = (
    "keeps the standard if no system is better, and selects a system that leads all by {delta} or more, "
    "each with probability at least {pcs}"
)


@dataclass(frozen=True, kw_only=True, repr=False)
class _AgainstStandard(IndifferenceZone):
    n0: int = first_stage()
    standard: int | None = option(
        None, count(0, _checks.MOST_SYSTEMS), "Which system is the simulated standard; default 0."
    )
    standard_value: float | None = option(None, _checks.real, "A known standard, in place of a simulated one.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.standard is not None and self.standard_value is not None:
            raise InputError("give either standard, the number of a simulated system, or standard_value, not both")

    def _roles(self, problem: Problem) -> tuple[int, float, dict[str, Any]]:
        """The number of contenders, a known standard's value where larger is better, and the plan's fields."""
        k, value = problem.k, self.standard_value
        standard = _checks.whole("standard", self.standard or 0, 0, k - 1) if value is None else k
        fields = {"first": k * self.n0, "standard": standard, "known_standard": value}
        return k + (value is not None), problem.sign * (value or 0.0), fields


@dataclass(frozen=True, kw_only=True, repr=False)
class NelsonGoldsman(_AgainstStandard):
    """Two stages with weighted means; the standard is kept unless an alternative beats it by more than c.

    The standard is system `standard` (default 0), or the known `standard_value`, which results number k.
    Nelson and Goldsman (2001); Theorem 6 of Kim and Nelson (2006).
    """

    name = "nelson-goldsman"
    _facts = Facts("Against a standard", "proven", (NORMAL, IID, INDEPENDENT), "Nelson and Goldsman (2001)", _PROMISE)

    def _plan(self, problem: Problem) -> Plan:
        from rands_kernels.procedures import dudewicz_dalal as kernel

        k, known, fields = self._roles(problem)
        h, g = nelson_goldsman(k - 1, self.alpha, self.n0, self.standard_value is not None)
        if not (h > 0 and math.isfinite(g)):
            raise InputError(f"alpha = {self.alpha:g} is too large for NelsonGoldsman: its constant h would be 0")
        c = g * self.delta / h
        return Plan(
            kernel.advance,
            lambda: kernel.init(k, self.n0, h, self.delta, fields["standard"], c, known),
            singly=k * self.n0,
            **fields,
        )


@dataclass(frozen=True, kw_only=True, repr=False)
class Kim(_AgainstStandard):
    """KN in which the standard gains δ/2 a stage and its comparisons are made at δ/2.

    The standard is system `standard` (default 0), or the known `standard_value`, which results number k.
    Kim (2005); equation 22 of Kim and Nelson (2006).
    """

    name = "kim"
    _facts = Facts("Against a standard", "proven", (NORMAL, IID), "Kim (2005)", _PROMISE)

    def _plan(self, problem: Problem) -> Plan:
        k, known, fields = self._roles(problem)
        memory, n0 = table_memory(self, problem.k, self.n0), self.n0
        from rands_kernels.procedures import kn

        scale = fabian_eta(self.alpha / (k - 1), n0, 1) * (n0 - 1) / self.delta
        return Plan(
            kn.advance,
            lambda: kn.init(k, n0, scale, self.delta / 2, fields["standard"], known),
            memory=memory,
            **fields,
        )
