"""A selection's observations, as the checks of its assumptions read them."""

from collections.abc import Iterator, Sequence

import numpy as np

from rands_fast.data import skewness
from rands_fast.goals.standing import INFEASIBLE, Standing
from rands_fast.guarantees.evidence import Evidence, ExactAnswer, Sample
from rands_fast.procedures.base import terms_of
from rands_fast.procedures.facts import KNOWN
from rands_fast.procedures.fixed_confidence.shared import ByEvidence
from rands_fast.procedures.setup import given_variances
from rands_fast.selection.cells import name_of
from rands_fast.selection.contrast import compared_measures
from rands_fast.selection.record import Record
from rands_fast.selection.summary import Summary
from rands_fast.support.checks import Array

_LEAST_RANGE = 1e-145  # whose square the kernels can still hold
_ROUNDING = 1e-13  # of the values: differences that vary by less are constant
_IF_STEADY = "If it needs no simulation, make it a column of the designs; if it can vary, "


def _if_two_valued(record: Record, name: str) -> str:
    chance = f"P({name or 'value'})"
    if isinstance(record.procedure, ByEvidence):
        return 'Say output="bernoulli" (--output bernoulli)'
    if record.procedure.facts.is_open:
        return f"Ask for {chance} in its place"
    if record.contexts:
        return f"Use ContextBracket with {chance} as the objective"
    return f"Use OpenBracket with {chance} as the objective or in the constraint"


def _fates(record: Record, standing: Standing, name: str) -> list[str]:
    """What each system's values of that measure decided."""
    limits = [(c, row) for c, row in enumerate(terms_of(record.procedure).constraints) if row.measure == name]
    is_struck = standing.marks == INFEASIBLE
    has_failed = is_struck & np.any([standing.slacks[c] <= row.tolerance for c, row in limits], axis=0)
    if limits and name != standing.question.objective:
        return list(np.select([standing.is_kept, has_failed], ["passed", "failed"], "").tolist())
    return list(np.select([standing.is_kept, has_failed, is_struck], ["won", "failed", ""], "lost").tolist())


def _of_differences(record: Record, summary: Summary) -> Iterator[Sample]:
    """Each rival less the member that it comes nearest to beating, where their bound took that as normal."""
    certificate = summary.ending.certificate
    bounds = certificate.differences if certificate else None
    if bounds is None:
        return
    standing = summary.standing
    rivals = np.flatnonzero(standing.marks != INFEASIBLE).tolist()
    for measure in compared_measures(record):
        row = bounds.rows.index(measure.row)
        gaps = np.where(bounds.is_taken_as_normal[:, row], bounds.upper[:, row], -np.inf)
        gaps[np.arange(len(bounds.members)), bounds.members] = -np.inf
        if not measure.row:
            gaps[:, bounds.members] = -np.inf  # only on a front are members compared with each other
        pairs = [(i, bounds.members[gaps[:, i].argmax()]) for i in rivals if gaps[:, i].max() > -np.inf]
        if pairs:
            yield Sample(
                f"the differences in {measure.name}" if measure.name else "the differences",
                [_difference(*summary.pairs.values(measure.name, i, l)) for i, l in pairs],
                [f"{standing.names[i]} minus {standing.names[l]}" for i, l in pairs],
                ["settled a comparison"] * len(pairs),
            )


def _exact_answers(record: Record, summary: Summary) -> Iterator[ExactAnswer]:
    ending = summary.ending
    bounds = ending.certificate.differences if ending.certificate else None
    if bounds is None:
        return
    names = summary.standing.names
    is_a_rival = summary.standing.marks != INFEASIBLE
    is_a_front = bool(terms_of(record.procedure).aims)  # whose members are each other's rivals
    is_a_rival[bounds.members] = is_a_front
    is_matched = any(is_a_rival[i] for i in ending.exact)
    for row, name, sign in compared_measures(record):
        for l, is_normal in zip(bounds.members, bounds.is_taken_as_normal[:, bounds.rows.index(row)], strict=True):
            rivals = np.flatnonzero(is_normal & is_a_rival).tolist()
            if l in ending.exact and rivals:
                on_all_cases = np.array([record.measure(l, case, name) for case in record.case_numbers()])
                worst = {names[i]: float(min(sign * summary.pairs.values(name, i, l)[1])) for i in rivals}
                yield ExactAnswer(names[l], sign * on_all_cases, worst, is_matched)


def _difference(own: Array, theirs: Array) -> Array:
    differences = own - theirs
    is_constant = np.ptp(differences) <= _ROUNDING * np.abs([own, theirs]).max()
    return np.full(len(own), differences[0]) if is_constant else differences


def _cases_met(record: Record, replications: Sequence[Sequence[int]], answers: Sequence[int]) -> tuple[int, int]:
    """By the system of the answer that has met the fewest."""
    if record.contexts:  # no case is drawn, and none is missed
        return 0, 0
    numbers = record.case_numbers()
    total = len(set(numbers))
    simulated = [i for i in answers if record.cases and replications[i]]
    met = (len({numbers[record.place_of_case(i, j)] for j in replications[i]}) for i in simulated)
    return min(met, default=total), total


def _columns(record: Record, summary: Summary | None, name: str) -> list[Array]:
    """Nothing is assumed of a system that has met every case. Only the end of a deterministic run tells which have."""
    if summary is None:
        return record.columns(name, [range(0 if record.deterministic else len(values)) for values in record.values])
    nothing = np.zeros(0)
    columns = summary.columns.get(name, [nothing] * len(record.systems))
    return [nothing if i in summary.ending.exact else column for i, column in enumerate(columns)]


def evidence_of(record: Record, summary: Summary | None = None) -> Evidence:
    """From how the run has ended. By default from all the replications that there are so far."""
    procedure = record.procedure
    k = len(record.systems)
    n0 = terms_of(procedure).n0
    standing = summary.standing if summary else None
    labels = standing.names if standing else list(map(name_of, record.systems))
    samples = [
        Sample(
            name,
            _columns(record, summary, name),
            labels,
            _fates(record, standing, name) if standing else [""] * k,
            _if_two_valued(record, name),
            first_stage=n0 if isinstance(n0, int) and n0 > 1 else None,
            variances=given_variances(procedure, k) if KNOWN in procedure.facts.assumes else None,
            from_a_table=record.history.earlier,
        )
        for name in record.taken_as_normal()
    ]
    if summary:
        samples += _of_differences(record, summary)
    within_chances = [
        Sample(name, _columns(record, summary, name), labels, [""] * k, from_a_table=record.history.earlier)
        for name in record.needs
        if name not in record.taken_as_normal()
    ]
    is_open = procedure.facts.is_open
    opening = "If it can vary, " if record.contexts else _IF_STEADY  # a column cannot differ by case
    answers = np.flatnonzero(standing.is_kept).tolist() if standing else []
    return Evidence(
        type(procedure).__name__,
        samples,
        if_skewed=skewness.SEVERAL_IN_ONE if is_open else skewness.LONGER_FIRST_STAGE,
        if_steady=opening + ("ask for a P(...)" if is_open else "take more replications at first"),
        why_constant=record.why_constant,
        shared="common random numbers" if record.crn else "shared cases" if record.shares_numbers else "",
        cases_met=_cases_met(record, summary.ending.replications if summary else (), answers),
        exact_answers=list(_exact_answers(record, summary)) if summary else (),
        least_range=_LEAST_RANGE,
        within_chances=within_chances,
    )
