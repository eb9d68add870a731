"""Warnings between stages, as soon as there is cause, and so before a night's runs are spent."""

import warnings

from rands_fast.guarantees import checks
from rands_fast.guarantees.assumptions import NORMAL
from rands_fast.guarantees.guarantee import Doubt
from rands_fast.selection.evidence import evidence_of
from rands_fast.selection.record import Record

_STAGES_BEFORE_DOUBT = 50


def two_valued(record: Record) -> str | None:
    """A warning, if a procedure that promises something for normal output has been given 0s and 1s."""
    facts = record.procedure.facts
    if NORMAL not in facts.assumes or not facts.promise.measure:
        return None
    evidence = evidence_of(record)
    doubts = (doubt for sample in evidence.samples for doubt in checks.two_values(sample, evidence))
    return None if checks.no_variation(evidence) else next(map(_so_far, doubts), None)


def _so_far(doubt: Doubt) -> str:
    return f"No guarantee so far: {doubt.text}."


class Watch:
    def __init__(self, record: Record) -> None:
        self._record = record
        self._stages = 0
        self._has_looked_for_two_values = False
        self._has_doubted_the_seed = False

    def after_a_stage(self) -> None:
        record = self._record
        self._stages += 1
        if not self._has_looked_for_two_values and len(record) >= checks.FEWEST_FOR_TWO_VALUES:
            self._has_looked_for_two_values = True
            if reason := two_valued(record):
                warnings.warn(reason, stacklevel=6)
        is_due = self._stages == _STAGES_BEFORE_DOUBT and all(record.values)
        if is_due and (doubt := checks.no_variation(evidence_of(record))):
            self._has_doubted_the_seed = True  # on equal values it may never end
            warnings.warn(_so_far(doubt), stacklevel=6)

    def at_the_end(self) -> None:
        doubt = checks.no_variation(evidence_of(self._record))
        if doubt and not self._has_doubted_the_seed:
            warnings.warn(f"No guarantee: {doubt.text}.", stacklevel=6)
        if self._has_doubted_the_seed and not doubt:
            warnings.warn("the values did vary later on, so the warning about their seed is withdrawn", stacklevel=6)
