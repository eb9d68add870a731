"""The result of one real selection."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from rands_fast._version import __version__
from rands_fast.data.designs import Design
from rands_fast.drawing import picture
from rands_fast.drawing.findings import Findings, python_call
from rands_fast.drawing.page import Account
from rands_fast.goals.standing import listed
from rands_fast.procedures.setup import Setup
from rands_fast.selection import claim, remarks, wording
from rands_fast.selection.columns import Columns
from rands_fast.selection.ending import Ending
from rands_fast.selection.evidence import evidence_of
from rands_fast.selection.record import Record, label
from rands_fast.selection.summary import Summary, mcb_intervals
from rands_fast.support.checks import Array, counted
from rands_fast.support.printing import Table

_IN_JSON = (
    *("observations", "truncated", "minimize", "seed", "version", "unused"),
    *("selected_bound", "best_bound", "earned_delta"),
)


def plain_system(system: Any) -> Any:
    return dict(system) if isinstance(system, Design) else label(system)


class Selection(Findings):
    """What `select` found. Arrays and lists are in the order of `systems`.

    Attributes
    ----------
    best, index
        The selected system and its number in the list. Both are None if a known standard was kept, or if no system
        is feasible.
    kept : list
        The subset, the best m or the front; otherwise just the best.
    counts, means, standard_errors : arrays
        The standard errors take the observations as independent and the counts as fixed. Where systems share
        seeds or cases, compare them by `difference`, `low` and `high` in `to_frame`, and not by their means.
    measures : dict
        Where they have names, each measure's (means, standard errors), those that were not used included.
    eliminated : list of systems, first out first
    mcb : array of shape (k, 2), or None
        Simultaneous 1 - α intervals for each mean minus the best of the other means, where the procedure gives them.
    selected_bound, best_bound, earned_delta : numbers from `Bracket` and `OpenBracket`, or None
        With probability 1 - α, the selected mean is no worse than the first, no mean is better than the second, and
        the selected system is within the third of the best. `ParetoBracket` has the third, as a multiple of its δ.
    answer
        What a procedure with a judge of its own returned. For the goal "each", a design for each of the cases.
        Otherwise None. Under that goal or "worst", `systems` and `kept` are pairs of a `design` and a `case`.
    dropped : list
        The systems that were taken out because they failed. The result is about the others.
    unused : int
        Calls that `lookahead` started and the procedure did not need. They are not among the `observations`.
    guarantee : str
        One sentence.
    proven : bool
        Whether it has a proof, and nothing casts doubt on that proof's assumptions.
    doubts : list of str
        What does, such as skewed output, or a run that was cut short.
    notes : list of str
        What is printed beneath the table: warnings, and what happened to the systems.
    observations, truncated, procedure, objective, systems, minimize, seed, version
    """

    def __init__(
        self,
        record: Record,
        setup: Setup,
        ending: Ending,
        stopped_by: str | None,
        abandoned: int,
        time_limit: float | None,
    ) -> None:
        self.procedure = record.procedure
        self.systems = record.systems
        self.minimize = record.minimize
        self.seed = record.seed
        self.version = __version__
        self.objective = record.objective.name
        self._goal = self.procedure.facts.goal
        self._call = _call(record, time_limit)

        is_open = self.procedure.facts.is_open
        has_an_end = bool(setup.terms.delta or setup.budget or setup.terms.aims) or record.deterministic or not is_open
        self.truncated = ending.is_capped or (stopped_by is not None and has_an_end)
        self._summary = summary = Summary.of(record, ending, self.truncated or (is_open and ending.earned is None))
        self._note_the_answer(record, ending)
        self.counts = summary.counts
        self.means = summary.means
        self.standard_errors = summary.errors
        self.measures = summary.measures
        self.observations = int(self.counts.sum())
        self.unused = len(record) - self.observations + abandoned

        evidence = evidence_of(record, summary)
        doubts = claim.doubts_of(record, setup, evidence)
        limit = stopped_by or setup.limit
        claimed = claim.claim_of(record, setup, summary, limit if self.truncated else None)
        super().__init__(replace(claimed, doubts=(*doubts, *claimed.doubts), guess=record.history.guess))
        self.notes = [*claim.about_the_history(record), *claim.about_the_cases(record, setup, evidence)]
        if ending.exact:
            self.notes.append(
                f"Exact, having met every case: {listed([summary.standing.names[i] for i in sorted(ending.exact)])}."
            )
        self.notes += self._guarantee.warnings()
        if not self._guarantee.is_void:
            self.notes += remarks.about_a_wide_delta(record, summary)
        self.notes += remarks.about_pairing(record, summary)
        if setup.budget and self.observations > setup.budget:
            self.notes.append(
                f"Over budget: it spent {self.observations:,} observations, and the budget is {setup.budget:,}."
            )

        self.mcb: Array | None = None
        self.selected_bound: float | None = None
        self.best_bound: float | None = None
        self.earned_delta: float | None = None
        if not any(doubt.voids for doubt in doubts):
            self._note_the_bounds(record, ending, setup.problem.sign)

    def _note_the_answer(self, record: Record, ending: Ending) -> None:
        self.index = ending.selected
        self.best = None if self.index is None else self.systems[self.index]
        self._left = {} if self.procedure.facts.is_open else ending.left
        self.eliminated = [self.systems[i] for i in self._left]
        self.kept = [self.systems[i] for i in ending.answers]
        self.answer = ending.own
        self.dropped = [self.systems[i] for i in record.history.dropped]

    def _note_the_bounds(self, record: Record, ending: Ending, sign: float) -> None:
        if ending.whisker and not record.history.dropped:
            self.mcb = mcb_intervals(ending.estimates, ending.whisker, sign)
        if self.kept:
            self.earned_delta = ending.earned
        if ending.certificate and self.earned_delta is not None and self._goal.has_a_leader:
            self.selected_bound = sign * ending.certificate.least
            self.best_bound = sign * ending.certificate.most

    def used(self) -> list[tuple[int, int]]:
        """The (system number, replication) of every observation that the procedure used."""
        return [(i, j) for i, own in enumerate(self._summary.ending.replications) for j in own]

    @property
    def _columns(self) -> Columns:
        return Columns(self._summary, self._goal, self._left, self.mcb)

    def to_dict(self) -> dict[str, Any]:
        """Plain values, as `rands-fast select --json` prints them."""
        return {
            "format": 1,
            "best": plain_system(self.best),
            "index": self.index,
            **{name: list(map(plain_system, getattr(self, name))) for name in ("kept", "eliminated", "systems")},
            **({"dropped": list(map(plain_system, self.dropped))} if self.dropped else {}),
            **({} if self.answer is None else {"answer": self._plain_answer()}),
            "counts": self.counts.tolist(),
            **self._columns.plain(),
            "procedure": self.procedure.to_dict(),
            **self._plain_guarantee(),
            **{name: getattr(self, name) for name in _IN_JSON},
        }

    def _plain_answer(self) -> Any:
        return np.asarray(self.answer).tolist()

    def _what_it_did(self) -> str:
        return wording.what_it_did(self._goal, self._summary)

    def _rows(self) -> Iterator[str | Table]:
        return self._columns.shown(self._shows_all)

    def _all_columns(self) -> dict[str, list[Any]]:
        return {"system": list(self.systems), **self._columns.whole()}

    def _text(self) -> Iterator[str | Table]:
        answer = self._what_it_did()
        yield f"{type(self.procedure).__name__} {answer} after {self.observations:,} observations (seed {self.seed})."
        yield self.guarantee
        yield from self._rows()
        yield from wording.about_the_differences(self._summary)
        if self.unused:
            yield f"Not needed, and not counted above: {counted(self.unused, 'call')}."
        yield from self.notes
        rests_on_pairs = self._summary.contrast is not None and self._summary.contrast.has_bounds
        are_telling = not (rests_on_pairs or self._goal.needs_contexts)
        if self.selected_bound is not None and self.best_bound is not None and are_telling:
            yield from wording.about_the_bounds(self._summary.standing, self.selected_bound, self.best_bound)

    def _method(self) -> str:
        question = self._goal.asks(self._summary.standing.question)
        return f"{type(self.procedure).__name__} looked for {question}, in {self.observations:,} simulation runs."

    def _account(self) -> Account:
        compared = " ".join(wording.about_the_differences(self._summary))
        return Account(wording.headline(self._goal, self._summary), self._method(), self._call, compared=compared)

    def _picture(self, constraint: int = 0) -> picture.Picture:
        summary = self._summary
        intervals = picture.BOUNDS if summary.ending.certificate else picture.OWN_INTERVALS
        if summary.contrast:
            intervals = summary.contrast.intervals
        return self._goal.pictured(summary.standing, summary.axis, intervals, constraint)


def _call(record: Record, time_limit: float | None) -> str:
    """That repeats it in Python."""
    own = {name: value for name, value in record.procedure.to_dict().items() if name != "name"}
    arguments = [python_call(type(record.procedure).__name__, **own), "simulator", "systems"]
    if record.cases:
        arguments.append("cases=cases")
    if record.history.earlier:
        arguments.append("earlier=earlier")
    return python_call(
        "select",
        *arguments,
        objective=record.objective.name,
        minimize=record.minimize,
        seed=record.seed,
        crn=bool(record.crn),
        deterministic=record.deterministic,
        max_observations=record.max_observations,
        time_limit=time_limit,
        on_failure="drop" if record.history.dropped else None,
    )
