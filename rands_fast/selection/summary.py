"""The statistics of a selection: each measure's means and intervals, and how the systems stand."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rands_fast.drawing.picture import Axis
from rands_fast.engine.estimates import Z
from rands_fast.goals.standing import FEASIBLE, INFEASIBLE, UNDECIDED, Question, Standing
from rands_fast.procedures.base import terms_of
from rands_fast.selection.cells import name_of
from rands_fast.selection.contrast import Contrast, Pairs
from rands_fast.selection.ending import Ending
from rands_fast.selection.record import Record
from rands_fast.support.checks import Array
from rands_fast.support.constraints import event_of

_MARKS = {"cleared": FEASIBLE, "feasible": FEASIBLE, "struck": INFEASIBLE, "infeasible": INFEASIBLE}


def mcb_intervals(estimates: Array, whisker: float, sign: float) -> Array:
    """For each mean minus the best of the others, from estimates where larger is better (handbook, equation 9)."""
    second, first = np.sort(estimates)[-2:]
    lead = sign * (estimates - np.where(estimates == first, second, first))
    return np.column_stack([np.minimum(0, lead - whisker), np.maximum(0, lead + whisker)])


def _mean_and_error(values: Array) -> tuple[float, float]:
    if len(values) < 2:
        return (values[0] if len(values) else np.nan), np.nan
    spread = np.ptp(values)
    if not spread:
        return values[0], 0.0  # a sum may round, and put a constant beyond its limit
    unit = np.ldexp(1.0, np.frexp(spread)[1])  # a power of two changes no digit, and keeps squares from underflow
    return float(np.mean(values)), np.std(values / unit, ddof=1) * unit / len(values) ** 0.5


def _means_and_errors(columns: Sequence[Array], is_chance: bool) -> tuple[Array, Array]:
    """For a chance's error, half a success and half a failure are added, since equal values are no certainty."""
    means, errors = np.array(list(map(_mean_and_error, columns))).T
    if not is_chance:
        return means, errors
    n = np.array([len(column) for column in columns])
    tempered = (n * means + 0.5) / (n + 1)
    return means, np.sqrt(tempered * (1 - tempered) / (n + 1))


def _own_estimates(record: Record, name: str, columns: Sequence[Array], exact: frozenset[int]) -> tuple[Array, Array]:
    means, errors = _means_and_errors(columns, event_of(name) is not None)
    on_all_cases = record.columns(name, [record.case_numbers() if i in exact else () for i in range(len(means))])
    for i in exact:
        means[i], errors[i] = _mean_and_error(on_all_cases[i])[0], 0.0
    return means, errors


def _on_common_ground(standing: Standing, contrast: Contrast) -> Standing:
    """To rank the systems, each compared mean becomes the reference's, plus the difference from that."""
    means = standing.means
    slacks = standing.slacks.copy()
    for measure, axis in contrast.axes.items():
        if measure.row:
            slacks[measure.row - 1] = slacks[measure.row - 1, contrast.reference] + measure.sign * axis.means
        else:
            means = means[contrast.reference] + axis.means
    return replace(standing, means=means, slacks=slacks, precedence=standing.precedence if len(slacks) else ())


def _marks(verdicts: list[str] | None, counts: Array) -> Any:
    if not verdicts:
        return np.full(len(counts), "")
    return np.array([_MARKS.get(word, UNDECIDED if n else "") for word, n in zip(verdicts, counts, strict=True)])


@dataclass(frozen=True)
class Summary:
    """Arrays are in the order of the user's systems."""

    ending: Ending
    counts: Array
    means: Array  # of the objective, or else of the first measure that is needed
    errors: Array
    measures: dict[str, tuple[Array, Array]]  # the same for each, if they have names
    standing: Standing
    columns: dict[str, list[Array]]  # each measure's values, by system and draw
    pairs: Pairs
    contrast: Contrast | None  # where the systems share seeds or cases

    @classmethod
    def of(cls, record: Record, ending: Ending, is_stopped: bool) -> "Summary":
        k = len(record.systems)
        terms = terms_of(record.procedure)
        counts = np.array([len(own) for own in ending.replications])
        drawn = [[record.replication_for(i, draw) for draw in own] for i, own in enumerate(ending.draws)]
        columns = {name: record.columns(name, drawn) for name in record.measure_names() or [""]}
        by_name = {name: _own_estimates(record, name, columns[name], ending.exact) for name in columns}
        by_name |= {name: (np.array(known), np.zeros(k)) for name, known in record.exact.items()}
        means, errors = next(iter(by_name.values()))
        measures = {name or "value": each for name, each in by_name.items()} if record.needs or record.exact else {}
        is_kept = np.isin(np.arange(k), ending.answers)
        is_cleared = (np.array(ending.verdicts or [""] * k) == "cleared") & (not record.procedure.facts.is_open)
        standing = Standing(
            Question(record.objective.name, record.minimize, terms.rows, frozenset(record.exact), terms.m),
            names=list(map(name_of, record.systems)),
            means=means,
            slacks=np.reshape([row.slack(measures[row.measure][0]) for row in terms.rows], (-1, k)),
            is_kept=is_kept,
            marks=_marks(ending.verdicts, counts),
            precedence=(~is_cleared, -counts * ~is_kept),  # the most sampled were hardest to rule out
            leader=ending.certificate.likeliest if ending.certificate else None,
            is_stopped=is_stopped,
            has_standard=terms.has_standard,
            own=ending.own,
        )
        pairs = Pairs(record, ending, columns)
        if contrast := Contrast.of(record, ending, pairs, by_name):
            standing = _on_common_ground(standing, contrast)
        return cls(ending, counts, means, errors, measures, standing, columns, pairs, contrast)

    def axis(self, row: int) -> Axis:
        """Of the objective, which is row 0, or of a constraint or aim."""
        for measure, axis in self.contrast.axes.items() if self.contrast else ():
            if measure.row == row:
                return axis
        question = self.standing.question
        quantity = question.rows[row - 1] if row else None
        name = quantity.measure if quantity else question.objective or "mean"
        means, errors = self.measures.get(name, (self.means, self.errors))
        ends = np.array([means - Z * errors, means + Z * errors])
        if (certificate := self.ending.certificate) and name not in question.exact:
            merits = np.array([certificate.lower[row], certificate.upper[row]])
            ends = quantity.limit + quantity.sign * merits if quantity else -merits if question.minimize else merits
        low, high = np.sort(ends, axis=0)
        if quantity is None:
            return Axis(name, means, low, high)
        return Axis(name, means, low, high, quantity.limit, quantity.tolerance)


def by_sample_means(ending: Ending, record: Record) -> Ending:
    """For a run that the clock stopped with no bounds: the survivors that look best."""
    goal = record.procedure.facts.goal
    is_out = ending.left.keys() | record.history.dropped.keys()
    ending = replace(
        ending,
        answers=[i for i in range(len(record.systems)) if i not in is_out],
        verdicts=None,
        certificate=None,
        whisker=0.0,
        own=None if record.contexts else ending.own,
    )
    ranked = goal.by_sample_means(Summary.of(record, ending, is_stopped=True).standing) if len(record) else []
    return replace(ending, selected=ranked[0] if ranked and goal.has_a_leader else None, answers=sorted(ranked))
