"""The statistics of a screening: who is kept, and the intervals and plans that were asked for."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rands_fast.constants.means import rinott_h, sidak
from rands_fast.data.replications import Replications
from rands_fast.drawing.picture import Axis
from rands_fast.goals.standing import Question, Standing
from rands_fast.screening.comparisons import Comparisons, Independent, Paired, scan
from rands_fast.screening.measures import Estimates, against, against_by_bounds, is_binary
from rands_fast.screening.questions import Questions
from rands_fast.screening.rules import RULES, Given, Kept
from rands_fast.support.checks import Array, InputError
from rands_fast.support.constraints import event_of

_MOST_PLANNED = 1e18
_OF_AN_INTERVAL = 0.025  # on each side


class CleanUp(NamedTuple):
    """That of Boesel, Nelson and Kim: half of α screens, which may keep a few more, and half selects."""

    more: Any  # further replications of each system
    passing: int

    @classmethod
    def of(cls, rule: Comparisons, alpha: float, delta: float) -> "CleanUp":
        kept = scan(rule, alpha / 2).is_kept
        if isinstance(rule, Paired):
            needed = np.full(rule.k, rule.largest_allowance(kept, alpha / 2) ** 2 * rule.counts[0] / delta**2)
        else:
            h = rinott_h(2, sidak(alpha / 2, rule.k), int(rule.counts.min()))
            needed = (h * rule.unit / delta) ** 2 * rule.variances
        lacking = np.maximum(np.ceil(np.minimum(needed, _MOST_PLANNED)) - rule.counts, 0)
        return cls((lacking * kept * (kept.sum() > 1)).astype(int), int(kept.sum()))


def usable(table: Replications, is_paired: bool) -> Array:
    values = table.complete_rows("paired screening") if is_paired else table.values
    counts = (~np.isnan(values)).sum(axis=0)
    if counts.min() < 2:
        few = int(counts.argmin())
        raise InputError(f"each system needs at least 2 replications; {table.systems[few]!r} has {counts[few]}")
    return values


def _against_the_baseline(given: Given, systems: tuple[str, ...]) -> tuple[Array | None, list[str] | None]:
    asked = given.asked
    if asked.baseline is None:
        return None, None
    baseline = systems.index(asked.baseline)
    if given.objective.is_binary:
        return against_by_bounds(baseline, given.objective, asked.alpha, asked.sign)
    return against(baseline, given.rule, asked.alpha, asked.sign)


@dataclass(frozen=True)
class Summary:
    """Arrays are in the order of the table's systems."""

    asked: Questions
    objective: Estimates  # binary only if it is a probability
    measures: dict[str, Estimates]
    kept: Kept
    standing: Standing
    mcb: Array | None
    clean_up: CleanUp | None
    differences: Array | None
    versus_baseline: list[str] | None

    @classmethod
    def of(cls, systems: tuple[str, ...], values: Array, asked: Questions) -> "Summary":
        rule = (Paired if asked.paired else Independent)(asked.sign * values)
        objective = Estimates.by(rule, asked.sign, event_of(asked.objective) is not None and is_binary(values))
        measures = {name: Estimates.of(name, table, bool(asked.aims)) for name, table in asked.measures.items()}
        given = Given(asked, rule, objective, measures)
        kept = RULES[asked.goal](given)
        standing = Standing(
            Question(asked.objective, asked.minimize, asked.rows),
            names=systems,
            means=-objective.means if asked.ranks and not asked.minimize else objective.means,  # 1 is the best rank
            slacks=np.reshape([row.slack(measures[row.measure].means) for row in asked.rows], (-1, rule.k)),
            is_kept=kept.is_kept,
            marks=np.array(kept.status or [""] * rule.k),
            is_shortlist=True,
            leader=kept.leader,
        )
        mcb = clean_up = None
        if asked.delta is not None and kept.compared:
            limits = np.column_stack([rule.lower_limits(kept.is_kept, asked.alpha), kept.compared.upper])
            mcb = np.sort(asked.sign * limits, axis=1) + 0.0
            clean_up = CleanUp.of(rule, asked.alpha, asked.delta)
        return cls(asked, objective, measures, kept, standing, mcb, clean_up, *_against_the_baseline(given, systems))

    @property
    def name_of_the_mean(self) -> str:
        return "mean rank" if self.asked.ranks else self.asked.objective or "mean"

    @property
    def rests_on_bounds(self) -> bool:
        """Whether some verdicts go by bounds on single means, and not by comparisons alone."""
        return bool(self.asked.rows) or self.objective.is_binary

    def axis(self, row: int) -> Axis:
        """Of the objective, which is row 0, or of a constraint or aim."""
        level = self.kept.level if self.rests_on_bounds else _OF_AN_INTERVAL
        if not row:
            return Axis(self.name_of_the_mean, self.objective.means, *self.objective.bounds(level))
        quantity = self.asked.rows[row - 1]
        estimates = self.measures[quantity.measure]
        return Axis(quantity.measure, estimates.means, *estimates.bounds(level), quantity.limit)
