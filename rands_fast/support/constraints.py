"""Constraints, aims and probabilities, and the texts that state them."""

import functools
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from rands_fast.support import checks
from rands_fast.support.checks import InputError

MOST_CONSTRAINTS = 63
MOST_AIMS = 6
_NUMBER = r"(?:\d++\.?\d*+|\.\d+)(?:[eE][+-]?\d+)?"
_RANGE = -checks.LARGEST_VALUE, checks.LARGEST_VALUE
_TOLERANCE = rf"(?:\s*(?:\+-|\+/-|±)\s*(?P<tolerance>{_NUMBER}))?"
_NAME = r"[^<>≤≥]*[^<>≤≥=\s]"
_FORM = re.compile(
    rf"(?P<measure>P\(.*\)|{_NAME})\s*(?P<relation><=|>=|≤|≥)\s*(?P<limit>[+-]?{_NUMBER}){_TOLERANCE}", re.ASCII
)
_AIM = re.compile(rf"(?P<way>min|max)(?:imi[sz]e)?\s+(?P<measure>\S.*?){_TOLERANCE}", re.ASCII | re.IGNORECASE)
_EVENT = re.compile(
    rf"P\(\s*(?P<measure>{_NAME})\s*(?:(?P<relation><=|>=|≤|≥|<|>)\s*(?P<threshold>[+-]?{_NUMBER})\s*)?\)", re.ASCII
)


def _shown(number: float) -> str:
    return repr(number + 0.0).removesuffix(".0")


def _tidied(text: str) -> str:
    return text.replace("−", "-").replace("\u00a0", " ").strip()


@dataclass(frozen=True)
class Event:
    """What stands in P(...). Without a relation, its measure is 0 or 1."""

    measure: str
    relation: str = ""
    threshold: float = 0.5

    @property
    def side(self) -> float:
        return -1.0 if "<" in self.relation else 1.0

    @property
    def edge(self) -> float:
        """The last value at which it happens."""
        is_strict = self.relation in ("<", ">")
        return math.nextafter(self.threshold, self.side * math.inf) if is_strict else self.threshold

    def happens(self, value: Any) -> Any:
        return (value - self.edge) * self.side >= 0

    def __str__(self) -> str:
        condition = f" {self.relation} {_shown(self.threshold)}" if self.relation else ""
        return f"P({self.measure}{condition})"


@functools.lru_cache(maxsize=1024)
def event_of(quantity: str | None) -> Event | None:
    """None for a plain measure."""
    text = _tidied(quantity or "")
    if not (text.startswith("P(") and text.endswith(")")):
        return None
    match = _EVENT.fullmatch(text)
    if not match or "=" in match["measure"]:
        raise InputError(
            f"a probability is P(NAME) for a 0/1 measure, or has one comparison, as in P(wait <= 20); got {text!r}"
        )
    if not match["relation"]:
        return Event(match["measure"])
    threshold = checks.real(f"the number in {text!r}", float(match["threshold"]), *_RANGE)
    return Event(match["measure"], match["relation"].replace("≤", "<=").replace("≥", ">="), threshold)


def measure_in(quantity: str) -> str:
    """The measure that a replication must give for it."""
    event = event_of(quantity)
    return event.measure if event else quantity


def spelt(quantity: str) -> str:
    return str(event_of(quantity) or quantity)


def refuse_probabilities(quantities: Iterable[str | None], who: str) -> None:
    if event := next(filter(None, map(event_of, quantities)), None):
        raise InputError(f"{who} has no exact bounds on a probability such as {event}; OpenBracket does")


@dataclass(frozen=True)
class Constraint:
    measure: str  # or a probability, such as P(wait <= 20)
    sign: float  # 1 if the mean must be at least the limit, -1 if at most
    limit: float
    tolerance: float  # 0 if none was given

    def slack(self, value: Any) -> Any:
        """How far on the right side of the limit."""
        return (value - self.limit) * self.sign

    def __str__(self) -> str:
        tolerance = f" +- {_shown(self.tolerance)}" if self.tolerance else ""
        return f"{self.measure} {'>=' if self.sign > 0 else '<='} {_shown(self.limit)}{tolerance}"


class Aim(Constraint):
    """A measure to make small or large. Its limit is 0, and its tolerance is its δ."""

    def __str__(self) -> str:
        tolerance = f" +- {_shown(self.tolerance)}" if self.tolerance else ""
        return f"{'max' if self.sign > 0 else 'min'} {self.measure}{tolerance}"


def _tolerance(match: re.Match[str]) -> float:
    tolerance = float(match["tolerance"] or 0)
    return tolerance and checks.positive(f"the tolerance in {match.string!r}", tolerance)


def _parsed(text: Any) -> Constraint:
    match = _FORM.fullmatch(_tidied(text)) if isinstance(text, str) else None
    if not match:
        raise InputError(
            f"a constraint is a name, <= or >=, and plain numbers, such as 'wait <= 10 +- 0.5'; got {checks.show(text)}"
        )
    allowed = (0, 1) if event_of(match["measure"]) else _RANGE
    limit = checks.real(f"the limit in {text!r}", float(match["limit"]), *allowed)
    sign = 1.0 if match["relation"] in (">=", "≥") else -1.0
    return Constraint(spelt(match["measure"]), sign, limit, _tolerance(match))


def _aim(text: Any) -> Aim:
    match = _AIM.fullmatch(_tidied(text)) if isinstance(text, str) else None
    if not match or (not event_of(match["measure"]) and re.search(r"[<>≤≥±]|\+/?-", match["measure"])):
        raise InputError(f"an aim is min or max, a name and its delta, as in 'min cost +- 5'; got {checks.show(text)}")
    return Aim(spelt(match["measure"]), 1.0 if match["way"].lower() == "max" else -1.0, 0.0, _tolerance(match))


def parse_aims(texts: Any) -> tuple[Aim, ...]:
    aims = tuple(map(_aim, texts if isinstance(texts, list | tuple) else [texts]))
    checks.whole("the number of aims", len(aims), 2, MOST_AIMS)
    if len({aim.measure.casefold() for aim in aims}) < len(aims):
        raise InputError(f"each aim needs a measure of its own; got {', '.join(map(str, aims))}")
    return aims


def parse(texts: Any) -> tuple[Constraint, ...]:
    """One text, a list of them, or None."""
    listed = () if texts is None else texts if isinstance(texts, list | tuple) else [texts]
    checks.whole("the number of constraints", len(listed), 0, MOST_CONSTRAINTS)
    return tuple(map(_parsed, listed))


def require_tolerances(constraints: tuple[Constraint, ...]) -> None:
    for constraint in constraints:
        if not constraint.tolerance:
            raise InputError(
                f"the constraint {str(constraint)!r} needs a tolerance, the distance from its limit within which "
                f"either verdict will do: write '{constraint} +- TOLERANCE', with a positive number"
            )
