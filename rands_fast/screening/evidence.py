"""What a screening took as normal, as the checks of its assumptions read it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rands_fast.data import skewness
from rands_fast.goals.standing import FEASIBLE, INFEASIBLE
from rands_fast.guarantees.evidence import Evidence, Sample
from rands_fast.screening.by_case import WithinCases
from rands_fast.screening.comparisons import Scan
from rands_fast.screening.measures import is_binary
from rands_fast.screening.summary import Summary
from rands_fast.support.checks import Array

_ROUNDING = 1e-13  # of the values: differences that vary by less are constant
_NARROW = 3  # allowances: a loss by less may be the work of skew


def _fates(is_kept: Any) -> list[str]:
    return list(np.where(is_kept, "stayed in", "went out").tolist())


def _of_a_measure(name: str, values: Array, summary: Summary) -> Sample:
    """A 0/1 objective is compared as for large samples."""
    marks = summary.standing.marks
    if name != summary.asked.objective and any(each.measure == name for each in summary.asked.constraints):
        fates = np.select([marks == FEASIBLE, marks == INFEASIBLE], ["passed", "failed"], "").tolist()
    else:
        fates = np.where(marks == INFEASIBLE, "", _fates(summary.standing.is_kept)).tolist()
    remedy = "" if is_binary(values) else f"Ask for a probability, such as P({name or 'value'} > {np.nanmin(values):g})"
    return Sample(name, skewness.columns_of(values), summary.standing.names, fates, remedy)


def _pairs(summary: Summary, rivals: Any) -> list[tuple[int, int]]:
    """Each system with the one that put it out or came nearest, and with the baseline. No pair is there both ways."""
    names = summary.standing.names
    pairs = [(i, l) for i, l in enumerate(rivals.tolist()) if summary.standing.marks[i] != INFEASIBLE]
    if summary.asked.baseline is not None:
        baseline = names.index(summary.asked.baseline)
        pairs += [(i, baseline) for i in range(len(names))]
    merits = (summary.asked.sign * summary.objective.means).tolist()
    return list(dict.fromkeys((i, l) if (merits[i], i) < (merits[l], l) else (l, i) for i, l in pairs if i != l))


def _narrow_losses(summary: Summary, compared: Scan) -> set[tuple[int, int]]:
    """Each system that went out by little, with the one that put it out."""
    merits = summary.asked.sign * summary.objective.means
    gaps = merits[compared.rivals] - merits
    is_narrow = ~compared.is_kept & (gaps < _NARROW * (gaps + compared.margins))
    return {(i, int(compared.rivals[i])) for i in np.flatnonzero(is_narrow).tolist()}


def _of_differences(of: Sample, values: Array, summary: Summary, compared: Scan) -> Iterator[Sample]:
    """Each is the worse system's lead over the better. Those of two systems that are identical put nobody out."""
    narrow_losses = _narrow_losses(summary, compared)
    columns: list[Array] = []
    labels = []
    narrowly_lost = []
    for pair in _pairs(summary, compared.rivals):
        i, l = pair[::-1] if summary.asked.minimize else pair
        column = values[:, i] - values[:, l]
        if np.ptp(column) <= _ROUNDING * np.abs(values[:, [i, l]]).max():
            column = np.full(len(column), column[0])
        if column.any():
            if pair in narrow_losses:
                narrowly_lost.append(len(columns))
            columns.append(column)
            labels.append(f"{of.labels[i]} minus {of.labels[l]}")
    if columns:
        name = f"the differences in {of.name}" if of.name else "the differences"
        yield Sample(name, columns, labels, ["settled a comparison"] * len(columns), narrowly_lost=narrowly_lost)


def _of_each_case(systems: Sequence[str], within: WithinCases) -> Sample:
    columns = [column for runs in within.runs for column in skewness.columns_of(runs)]
    labels = [f"{system} in {case}" for case in within.cases for system in systems]
    is_decided = ~within.is_kept.all(axis=1, keepdims=True)
    fates = np.where(is_decided, _fates(within.is_kept), "").ravel().tolist()
    return Sample("the runs within a case", columns, labels, fates)


def _is_known(sample: Sample) -> bool:
    """It differs between systems and never within one, as a price does."""
    return not sample.ranges.any() and len({column[0] for column in sample.columns}) > 1


def decisive_values(values: Array, summary: Summary) -> dict[str, Array]:
    """By measure, the objective first."""
    asked = summary.asked
    return {asked.objective or "": values} | {row.measure: asked.measures[row.measure].values for row in asked.rows}


def has_exact_bounds(name: str, values: Array, summary: Summary) -> bool:
    is_compared = name == (summary.asked.objective or "") and summary.kept.compared is not None
    return is_binary(values) and not is_compared


def evidence_of(values: Array, summary: Summary) -> tuple[Evidence, list[str]]:
    """With the measures that are taken as known. `values` are the objective's that were used."""
    asked = summary.asked
    decisive = decisive_values(values, summary)
    samples = [
        _of_a_measure(name, each, summary)
        for name, each in decisive.items()
        if not has_exact_bounds(name, each, summary)
    ]
    names = summary.standing.names
    within_chances = [
        Sample(name, skewness.columns_of(table.values), names, [""] * len(names))
        for name, table in asked.within_chances.items()
    ]
    measured = *decisive.values(), *(table.values for table in asked.within_chances.values())
    some_vary = any(np.any(np.nanmax(each, axis=0) > np.nanmin(each, axis=0)) for each in measured)
    known = [sample.name for sample in samples if some_vary and _is_known(sample)]
    samples = [sample for sample in samples if sample.name not in known]
    is_compared = bool(samples) and samples[0].name == (asked.objective or "")
    if is_compared and asked.ranks:
        del samples[0]
    elif is_compared and asked.paired and (compared := summary.kept.compared):
        is_bounded_too = any(row.measure == asked.objective for row in asked.rows)
        samples[0] = replace(samples[0], is_differenced=not is_bounded_too)
        samples += _of_differences(samples[0], values, summary, compared)
    if asked.within:
        samples.append(_of_each_case(names, asked.within))
    evidence = Evidence("screening", samples, skewness.BATCHES, "Run more replications", within_chances=within_chances)
    return evidence, known
