"""Signs in a selection's observations that its guarantee does not apply."""

import warnings
from collections.abc import Iterator, Sequence
from typing import Any

from rands_fast.procedures.base import terms_of
from rands_fast.procedures.facts import NORMAL
from rands_fast.procedures.fixed_confidence.shared import ByEvidence
from rands_fast.selection.measures import needed_of
from rands_fast.selection.record import Record
from rands_fast.support import checks

_ONE_SEED = "The likely cause is a simulator that uses one seed every time; give each replication its own."
_FEWEST = 10  # observations, before two values are more than luck
_STAGES_BEFORE_DOUBT = 50


def no_variation(cause: str | None = None) -> str:
    return f"No guarantee: every system gave the same value in all its replications. {cause or _ONE_SEED}"


def never_varied(measure: str, systems: Sequence[Any]) -> str:
    return (
        f"Warning on {measure}: {checks.first_few(systems, 3, '; ')} passed on values that never varied. If a rare "
        "event can raise or lower it, that verdict may be wrong: take more replications at first."
    )


def _has_two_values(record: Record, position: int) -> bool:
    seen = set[float]()
    varies = False
    for row in record.values:
        own = {needed_of(value)[position] for value in row}
        seen |= own
        varies |= len(own) > 1
        if len(seen) > 2:
            return False
    return varies or seen <= {0, 1}


def two_valued(record: Record) -> str | None:
    """The reason for no guarantee, if a procedure for normal output has been given 0s and 1s."""
    facts = record.procedure.facts
    if NORMAL not in facts.assumes or not facts.promise.measure or len(record) < _FEWEST:
        return None
    names = [(record.needs or ["the output"])[at] for at in record.taken_as_normal() if _has_two_values(record, at)]
    if not names:
        return None
    chance = f"P({names[0] if record.needs else 'value'})"
    remedy = f"Use OpenBracket with {chance} as the objective or in the constraint."
    if terms_of(record.procedure).aims:
        remedy = f"Aim at {chance}."
    elif isinstance(record.procedure, ByEvidence):
        remedy = 'Say output="bernoulli" (--output bernoulli).'
    return (
        f"No guarantee: {names[0]} has taken at most two values, as a 0/1 measure or a rare event does, and "
        f"{type(record.procedure).__name__} takes it for normal output, and so a run of equal values for certainty. "
        f"{remedy}"
    )


def cleared_without_varying(record: Record, cleared: Sequence[int], n0: int | None) -> Iterator[str]:
    """The variance comes from the first stage, so that is where the values must vary."""
    for name in record.simulated_constraints():
        first_stages = {i: range(len(record.values[i]))[:n0] for i in cleared}
        steady = [i for i, stage in first_stages.items() if len({record.measure(i, j, name) for j in stage}) == 1]
        if steady:
            yield never_varied(name, [record.systems[i] for i in steady])


class Watch:
    """Warns between stages, as soon as there is cause, and so before a night's runs are spent."""

    def __init__(self, record: Record) -> None:
        self._record = record
        self._stages = 0
        self._has_looked_for_two_values = False
        self._has_doubted_the_seed = False

    def after_a_stage(self) -> None:
        record = self._record
        self._stages += 1
        if not self._has_looked_for_two_values and len(record) >= _FEWEST:
            self._has_looked_for_two_values = True
            if not record.never_varies() and (reason := two_valued(record)):
                warnings.warn(reason.replace("No guarantee:", "No guarantee so far:"), stacklevel=6)
        if self._stages == _STAGES_BEFORE_DOUBT and all(record.values) and record.never_varies():
            self._has_doubted_the_seed = True  # on equal values it may never end
            warnings.warn(no_variation(record.why_constant).replace("guarantee:", "guarantee so far:"), stacklevel=6)

    def at_the_end(self) -> None:
        never_varies = self._record.never_varies()
        if never_varies and not self._has_doubted_the_seed:
            warnings.warn(no_variation(self._record.why_constant), stacklevel=6)
        if self._has_doubted_the_seed and not never_varies:
            warnings.warn("the values did vary later on, so the warning about their seed is withdrawn", stacklevel=6)
