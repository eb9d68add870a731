"""A selection's observations, as the checks of its assumptions read them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rands_fast.data import skewness
from rands_fast.data.designs import Design
from rands_fast.goals.standing import INFEASIBLE, Standing
from rands_fast.guarantees.evidence import Evidence, Sample
from rands_fast.procedures.base import terms_of
from rands_fast.procedures.facts import KNOWN
from rands_fast.procedures.fixed_confidence.shared import ByEvidence
from rands_fast.procedures.setup import given_variances
from rands_fast.selection.cells import name_of
from rands_fast.selection.record import Record

_LEAST_RANGE = 1e-145  # whose square the kernels can still hold
_IF_STEADY = "If it needs no simulation, make it a column of the designs; if it can vary, "


def _if_two_valued(record: Record, name: str) -> str:
    chance = f"P({name or 'value'})"
    if isinstance(record.procedure, ByEvidence):
        return 'Say output="bernoulli" (--output bernoulli)'
    if record.procedure.facts.is_open:
        return f"Ask for {chance} in its place"
    return f"Use OpenBracket with {chance} as the objective or in the constraint"


def _fates(record: Record, standing: Standing, name: str) -> list[str]:
    """What each system's values of that measure decided."""
    limits = [(c, row) for c, row in enumerate(terms_of(record.procedure).constraints) if row.measure == name]
    is_struck = standing.marks == INFEASIBLE
    has_failed = is_struck & np.any([standing.slacks[c] <= row.tolerance for c, row in limits], axis=0)
    if limits and name != standing.question.objective:
        return list(np.select([standing.is_kept, has_failed], ["passed", "failed"], "").tolist())
    return list(np.select([standing.is_kept, has_failed, is_struck], ["won", "failed", ""], "lost").tolist())


def _identity(case: Any) -> Any:
    """The same for a case that is listed twice."""
    return case if isinstance(case, str | int | float | Design) else ("object", id(case))


def _cases_met(record: Record, replications: Sequence[Sequence[int]], answers: Sequence[int]) -> tuple[int, int]:
    """By the system of the answer that has met the fewest."""
    if record.contexts:  # no case is drawn, and none is missed
        return 0, 0
    total = len(set(map(_identity, record.cases)))
    simulated = [i for i in answers if record.cases and replications[i]]
    met = (len({_identity(record.case(i, j)) for j in replications[i]}) for i in simulated)
    return min(met, default=total), total


def evidence_of(
    record: Record, replications: Sequence[Sequence[int]] | None = None, standing: Standing | None = None
) -> Evidence:
    """From those replications of each system, and how the run has ended. By default from all that there are so far."""
    procedure = record.procedure
    k = len(record.systems)
    n0 = terms_of(procedure).n0
    replications = replications or [range(len(values)) for values in record.values]
    labels = standing.names if standing else list(map(name_of, record.systems))
    samples = [
        Sample(
            name,
            record.columns(name, replications),
            labels,
            _fates(record, standing, name) if standing else [""] * k,
            _if_two_valued(record, name),
            first_stage=n0 if isinstance(n0, int) and n0 > 1 else None,
            variances=given_variances(procedure, k) if KNOWN in procedure.facts.assumes else None,
            from_a_table=record.history.earlier,
        )
        for name in record.taken_as_normal()
    ]
    within_chances = [
        Sample(name, record.columns(name, replications), labels, [""] * k, from_a_table=record.history.earlier)
        for name in record.needs
        if name not in record.taken_as_normal()
    ]
    is_open = procedure.facts.is_open
    answers = np.flatnonzero(standing.is_kept).tolist() if standing else []
    return Evidence(
        type(procedure).__name__,
        samples,
        if_skewed=skewness.SEVERAL_IN_ONE if is_open else skewness.LONGER_FIRST_STAGE,
        if_steady=_IF_STEADY + ("ask for a P(...)" if is_open else "take more replications at first"),
        why_constant=record.why_constant,
        shared="common random numbers" if record.crn else "shared cases" if record.shares_numbers else "",
        cases_met=_cases_met(record, replications, answers),
        least_range=_LEAST_RANGE,
        within_chances=within_chances,
    )
