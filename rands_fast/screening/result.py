"""What `screen` finds."""

import itertools
from collections.abc import Iterator
from typing import Any

from rands_fast.data.replications import Replications
from rands_fast.drawing import picture
from rands_fast.drawing.findings import Findings, python_call
from rands_fast.drawing.page import Account
from rands_fast.screening import columns, remarks, wording
from rands_fast.screening.by_case import WithinCases
from rands_fast.screening.claim import guarantee_of
from rands_fast.screening.evidence import evidence_of
from rands_fast.screening.questions import Questions
from rands_fast.screening.summary import Summary, usable
from rands_fast.support.checks import Array
from rands_fast.support.printing import Table

_IN_JSON = ("systems", "best", "kept", "alpha", "delta", "minimize", "paired", "duplicates", "summary")
_IN_JSON_IF_ASKED = ("objective", "constraints", "baseline", "aims", "ranks", "cases", "by_case")
_IN_A_CALL = ("paired", "alpha", "delta", "constraints", "aims", "baseline", "ranks")


class Screening(Findings):
    """What `screen` found. Arrays are in the order of `systems`.

    Attributes
    ----------
    systems, kept : lists of labels
    best : the label of the best sample mean, the first if several tie; under constraints, of those marked feasible,
        and None if none is
    counts, means, standard_errors : arrays
    mcb : array of shape (k, 2), or None without `delta`
        Simultaneous 1 - α intervals for each mean minus the best of the other means.
    more : array, or None without `delta`
        Further replications of each system with which selecting the best mean is right, to within δ.
    status : list, or None without `constraints`
        ``"feasible"``, ``"infeasible"`` or ``"undecided"``.
    measures : dict
        The `counts`, `means` and `standard_errors` of each measure that is constrained or shown.
    differences : array of shape (k, 3), or None without `baseline`
        Each mean minus the baseline's, and its simultaneous 1 - α interval.
    versus_baseline : list of ``"better"``, ``"worse"``, ``"undecided"`` and ``"baseline"``, or None
    cases : list of the names of those that were used
    by_case : dict from a case to the labels kept there, or None without `each_case`
    duplicates : groups of labels whose columns are identical
    proven : whether the guarantee has a proof, the table's reading is known, and nothing casts doubt on either
    doubts : list of what does
    guarantee, summary, notes, alpha, delta, minimize, paired, objective, constraints, aims, baseline, ranks
    """

    def __init__(self, table: Replications, asked: Questions) -> None:
        self.systems: list[str] = list(table.systems)
        self.summary = table.summary.partition(" In doubt: ")[0]
        self.cases = list(table.cases)
        self.alpha = asked.alpha
        self.delta = asked.delta
        self.minimize = asked.minimize
        self.paired = asked.paired
        self.objective = asked.objective
        self.constraints = list(map(str, asked.constraints))
        self.aims = list(map(str, asked.aims))
        self.baseline = asked.baseline
        self.ranks = asked.ranks

        values = usable(table, asked.paired)
        self._found = found = Summary.of(table.systems, values, asked)
        self.kept = found.standing.kept
        self.best = None if found.kept.leader is None else self.systems[found.kept.leader]
        self.status = found.kept.status
        self.counts = found.objective.counts
        self.means = found.objective.means
        self.standard_errors = found.objective.standard_errors
        self.measures = found.measures
        self.mcb = found.mcb
        self.more: Any = found.clean_up.more if found.clean_up else None
        self.differences = found.differences
        self.versus_baseline = found.versus_baseline
        self.duplicates = remarks.duplicates(table, found)
        self.by_case: dict[str, list[str]] | None = None
        if asked.within:
            rows = zip(asked.within.cases, asked.within.is_kept, strict=True)
            self.by_case = {case: list(itertools.compress(self.systems, row)) for case, row in rows}

        evidence, known = evidence_of(values, found)
        super().__init__(guarantee_of(table, values, found, evidence))
        self.notes = list(self._notes(table, values, known))

    def _notes(self, table: Replications, values: Array, known: list[str]) -> Iterator[str]:
        found = self._found
        yield from self._guarantee.warnings()
        if len(values) < len(table.values):
            yield f"Only the {len(values):,} replications that all systems have are used for pairing."
        yield from found.kept.notes
        yield from remarks.on_the_measures(values, found, known)
        if not self._guarantee.is_void:
            yield from wording.about_the_plan(found)
            yield from remarks.on_what_few_cases_hide(table, len(values), found)
        yield from remarks.on_duplicates(self.duplicates)
        yield from remarks.on_correlation(table, found)
        yield from remarks.on_the_cases(table, self.ranks)

    def to_dict(self) -> dict[str, Any]:
        """Plain values, as `rands-fast screen --json` prints them."""
        asked = {name: getattr(self, name) for name in _IN_JSON_IF_ASKED}
        asked["measures"] = {name: columns.plain(each) for name, each in self.measures.items()}
        return {
            "format": 1,
            **{name: getattr(self, name) for name in _IN_JSON},
            **self._plain_guarantee(),
            **columns.own(self._found),
            **{name: value for name, value in asked.items() if value},
        }

    def _all_columns(self) -> dict[str, list[Any]]:
        return {"system": self.systems, "kept": self._found.kept.is_kept.tolist(), **columns.named(self._found)}

    def _text(self) -> Iterator[str | Table]:
        yield from wording.findings(self._found, self._guarantee.is_void)
        yield self.guarantee
        yield from columns.shown(self._found, self._shows_all)
        yield self.summary
        yield from self.notes

    def _account(self) -> Account:
        asked = self._found.asked
        headline, *further = wording.findings(self._found, self._guarantee.is_void)
        way = {"minimize": self.minimize} if asked.goal.has_an_objective else {"value_column": None}
        own = {name: getattr(self, name) for name in _IN_A_CALL}
        denied = [f"{name}=False" for name, value in asked.reading.items() if value is False]  # and not left to a guess
        settings = asked.reading | way | own | {"each_case": self.by_case is not None}
        call = python_call("screen", "data", *denied, **settings)
        return Account(headline, " ".join([*further, self.summary]), call)

    def _picture(self, constraint: int = 0) -> picture.Picture:
        found = self._found
        intervals = picture.BOUNDS if found.rests_on_bounds else picture.OWN_INTERVALS
        return found.asked.goal.pictured(found.standing, found.axis, intervals, constraint)


def within_cases_of(screening: Screening) -> WithinCases | None:
    return screening._found.asked.within  # noqa: SLF001
