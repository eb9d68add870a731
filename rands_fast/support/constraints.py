"""A constraint, and the text that states it."""

import re
from dataclasses import dataclass
from typing import Any

from rands_fast.support import checks
from rands_fast.support.checks import InputError

MOST_CONSTRAINTS = 63
_NUMBER = r"(?:\d++\.?\d*+|\.\d+)(?:[eE][+-]?\d+)?"
_FORM = re.compile(
    rf"(?P<measure>[^<>≤≥]*[^<>≤≥=\s])\s*(?P<relation><=|>=|≤|≥)\s*(?P<limit>[+-]?{_NUMBER})"
    rf"(?:\s*(?:\+-|\+/-|±)\s*(?P<tolerance>{_NUMBER}))?",
    re.ASCII,
)


def _shown(number: float) -> str:
    return repr(number + 0.0).removesuffix(".0")


@dataclass(frozen=True)
class Constraint:
    measure: str
    sign: float  # 1 if the mean must be at least the limit, -1 if at most
    limit: float
    tolerance: float  # 0 if none was given

    def slack(self, value: Any) -> Any:
        """How far on the right side of the limit."""
        return (value - self.limit) * self.sign

    def __str__(self) -> str:
        tolerance = f" +- {_shown(self.tolerance)}" if self.tolerance else ""
        return f"{self.measure} {'>=' if self.sign > 0 else '<='} {_shown(self.limit)}{tolerance}"


def _parsed(text: Any) -> Constraint:
    match = _FORM.fullmatch(text.replace("−", "-").replace("\u00a0", " ").strip()) if isinstance(text, str) else None
    if not match:
        raise InputError(
            f"a constraint is a name, <= or >=, and plain numbers, such as 'wait <= 10 +- 0.5'; got {checks.show(text)}"
        )
    limit = checks.real(f"the limit in {text!r}", float(match["limit"]), -checks.LARGEST_VALUE, checks.LARGEST_VALUE)
    tolerance = float(match["tolerance"] or 0)
    if tolerance:
        checks.positive(f"the tolerance in {text!r}", tolerance)
    return Constraint(match["measure"], 1.0 if match["relation"] in (">=", "≥") else -1.0, limit, tolerance)


def parse(texts: Any) -> tuple[Constraint, ...]:
    """One text, a list of them, or None."""
    listed = () if texts is None else texts if isinstance(texts, list | tuple) else [texts]
    checks.whole("the number of constraints", len(listed), 0, MOST_CONSTRAINTS)
    return tuple(map(_parsed, listed))


def require_tolerances(constraints: tuple[Constraint, ...]) -> tuple[Constraint, ...]:
    for constraint in constraints:
        if not constraint.tolerance:
            raise InputError(
                f"the constraint {str(constraint)!r} needs a tolerance, the distance from its limit within which "
                f"either verdict will do: write '{constraint} +- TOLERANCE', with a positive number"
            )
    return constraints
