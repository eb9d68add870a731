"""The result of one real selection."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rands_fast import goals
from rands_fast._version import __version__
from rands_fast.data import skewness
from rands_fast.data.designs import Design
from rands_fast.engine.replay import eliminations, gaps
from rands_fast.procedures.base import constraints_of, promise_of
from rands_fast.procedures.facts import INDEPENDENT, NORMAL
from rands_fast.procedures.setup import Setup
from rands_fast.selection import doubts
from rands_fast.selection.record import Record, label
from rands_fast.support.checks import Array, counted
from rands_fast.support.extras import require
from rands_fast.support.printing import Printable, Table

MOST_ROWS = 40


def mcb_intervals(estimates: Array, whisker: float, sign: float) -> Array:
    """For each mean minus the best of the others, from estimates where larger is better (handbook, equation 9)."""
    second, first = np.sort(estimates)[-2:]
    lead = sign * (estimates - np.where(estimates == first, second, first))
    return np.column_stack([np.minimum(0, lead - whisker), np.maximum(0, lead + whisker)])


def _without(replications: range, gaps: Sequence[range]) -> Sequence[int]:
    return [j for j in replications if not any(j in gap for gap in gaps)] if gaps else replications


def _known(values: list[float | None]) -> Array:
    return np.array([x for x in values if x is not None], float)


def _means_and_errors(values: list[Array]) -> tuple[Array, Array]:
    means = [np.mean(x) if len(x) else np.nan for x in values]
    return np.array(means), np.array([np.std(x, ddof=1) / len(x) ** 0.5 if len(x) > 1 else np.nan for x in values])


def _with_nulls(column: list[Any]) -> list[Any]:
    return [x if x == x else None for x in column]


def cell(value: Any, heading: str) -> str:
    """The columns of further measures and of differences are shorter, so that more fit."""
    if value is None or value != value or isinstance(value, str):
        return value if isinstance(value, str) else ""
    digits = 3 if heading.endswith(" se") else 5 if heading in ("difference", "low", "high") else 7
    return f"{float(f'{value:.{digits}g}'):.7g}"


def _plain(system: Any) -> Any:
    return dict(system) if isinstance(system, Design) else label(system)


class Selection(Printable):
    """What `select` found. Arrays and lists are in the order of `systems`.

    Attributes
    ----------
    best, index
        The selected system and its number in the list. Both are None if a known standard was kept, or if no system
        is feasible.
    kept : list
        The systems that a subset procedure keeps; otherwise just the best.
    counts, means, standard_errors : arrays
        The standard errors take the observations as independent and the counts as fixed.
    measures : dict
        Where they have names, each measure's (means, standard errors), those that were not used included.
    eliminated : list of systems, first out first
    mcb : array of shape (k, 2), or None
        Simultaneous 1 - α intervals for each mean minus the best of the other means, where the procedure gives them.
    selected_bound, best_bound, earned_delta : numbers from `Bracket`, or None
        With probability 1 - α, the selected mean is no worse than the first, no mean is better than the second, and
        the selected system is within the third of the best.
    unused : int
        Calls that `lookahead` started and the procedure did not need. They are not among the `observations`.
    guarantee : str
        One sentence.
    notes : list of str
        Signs in the observations that the guarantee's assumptions do not hold.
    observations, truncated, procedure, objective, systems, minimize, seed, version
    """

    def __init__(
        self, record: Record, setup: Setup, run: Any, state: Any = None, early: bool = False, abandoned: int = 0
    ) -> None:
        self.procedure, self.systems, self.minimize = record.procedure, record.systems, record.minimize
        self.seed, self.version, self.truncated = record.seed, __version__, bool(run.truncated) or early
        self.objective = record.objective.name
        self._verdicts = setup.plan.verdicts(state) if setup.plan.verdicts and state is not None else None
        self._note_the_answer(run)
        values = self._note_the_sampling(record, run)
        self.unused = len(record) - self.observations + abandoned
        self.notes = list(self._doubts(values))
        self.notes += self._doubts_on_constraints(record, setup)
        self.mcb: Array | None = None
        self.selected_bound: float | None = None
        self.best_bound: float | None = None
        self.earned_delta: float | None = None
        if record.never_varies():
            self.guarantee = doubts.no_variation(record.why_constant)
        elif reason := doubts.two_valued(record):
            self.guarantee = reason
            self.notes = []
        else:
            self._note_the_guarantee(record, setup, run)
            if setup.plan.bounds and state is not None and (bounds := setup.plan.bounds(state)):
                self._note_the_bounds(setup, *bounds)

    def _note_the_answer(self, run: Any) -> None:
        systems, k = self.systems, len(self.systems)
        self.index: int | None = run.selected if 0 <= run.selected < k else None
        self.best = None if self.index is None else systems[self.index]
        self._left = {i: stage for stage, i in eliminations(run) if i < k}
        self.eliminated = [systems[i] for i in self._left]
        self._answers = [] if self.index is None else [self.index]
        if self.procedure.facts.keeps_a_subset:
            self._answers = [i for i in range(k) if i not in self._left]
        self.kept = [systems[i] for i in self._answers]

    def _note_the_sampling(self, record: Record, run: Any) -> dict[str, list[Array]]:
        """Returns the observations that were used, by measure; under "" if there is just a bare number."""
        skipped = gaps(run)
        reached = [0 if i in record.unrun else n for i, n in enumerate(run.used[: len(self.systems)].tolist())]
        self._replications = [_without(range(n), skipped.get(i, ())) for i, n in enumerate(reached)]
        values = {
            name: [_known([record.measure(i, j, name) for j in own]) for i, own in enumerate(self._replications)]
            for name in record.measure_names() or [""]
        }
        summaries = {name: _means_and_errors(each) for name, each in values.items()}
        for name, known in record.exact.items():
            summaries[name] = np.array(known), np.zeros(len(self.systems))
        self.means, self.standard_errors = next(iter(summaries.values()))
        self.measures = summaries if record.needs or record.exact else {}
        if self.measures and "" in summaries:  # a bare number, beside exact constraints
            self.measures = {name or "value": each for name, each in summaries.items()}
        self._exact = set(record.exact)
        self._is_known = bool(record.objective.known)
        self.counts = np.array([len(own) for own in self._replications])
        self.observations = int(self.counts.sum())
        return {name: values[name] for name in record.needs or [""] if name in values}

    def _doubts(self, values: dict[str, list[Array]]) -> Iterator[str]:
        if NORMAL not in self.procedure.facts.assumes:
            return
        for name, each in values.items():
            if skew := skewness.warning(each, self.systems, skewness.LONGER_FIRST_STAGE):
                yield f"Warning{f' on {name}' if name else ''}: {skew}"

    def _doubts_on_constraints(self, record: Record, setup: Setup) -> list[str]:
        n0 = setup.terms.n0 if isinstance(setup.terms.n0, int) else None
        found = list(doubts.cleared_without_varying(record, self._answers, n0))
        if setup.budget and self.observations > setup.budget:
            found.append(
                f"Over budget: it spent {self.observations:,} observations, and the budget is {setup.budget:,}."
            )
        return found

    def _note_the_guarantee(self, record: Record, setup: Setup, run: Any) -> None:
        self.guarantee = setup.promise
        if record.crn and INDEPENDENT in self.procedure.facts.assumes:
            self.guarantee = f"{setup.promise[:-1]}; common random numbers break that independence."
        elif run.whisker:
            self.mcb = mcb_intervals(run.estimates, run.whisker, setup.problem.sign)
        if self.truncated:
            self.guarantee = (
                f"No guarantee: the run reached {setup.limit}{' and took the leader' if self.kept else ''}."
            )

    def _note_the_bounds(self, setup: Setup, least: float, most: float, earned: float) -> None:
        self.selected_bound, self.best_bound = setup.problem.sign * least, setup.problem.sign * most
        self.earned_delta = earned
        if self.truncated:
            wider: Any = {"delta": max(earned, 1e-100)}
            self.guarantee = f"Stopped early. {promise_of(replace(self.procedure, **wider), setup.guarantee)}"

    def used(self) -> list[tuple[int, int]]:
        """The (system number, replication) of every observation that the procedure used."""
        return [(i, j) for i, own in enumerate(self._replications) for j in own]

    def _columns(self) -> dict[str, list[Any]]:
        columns = {
            "count": self.counts.tolist(),
            "mean": self.means.tolist(),
            "se": self.standard_errors.tolist(),
            "left_at_stage": [self._left.get(i) for i in range(len(self.systems))],
        }
        if self.mcb is not None:
            columns |= {"mcb_low": self.mcb[:, 0].tolist(), "mcb_high": self.mcb[:, 1].tolist()}
        return columns | ({"verdict": self._verdicts} if self._verdicts else {})

    def _shown_columns(self) -> dict[str, list[Any]]:
        """With every measure under its own name."""
        columns = self._columns()
        if not self.measures:
            return columns
        named = {}
        for name, (means, errors) in self.measures.items():
            heading = f"{name} (measure)" if name in (*columns, "system") else name
            named[heading] = means.tolist()
            if name not in self._exact:
                named[f"{heading} se"] = errors.tolist()
        first = {key: columns[key] for key in ("verdict", "count") if key in columns}
        return first | named | {key: columns[key] for key in columns if key not in ("mean", "se")}

    def _plain_measures(self) -> dict[str, Any]:
        measures = {
            name: {"mean": _with_nulls(means.tolist()), "se": _with_nulls(errors.tolist())}
            for name, (means, errors) in self.measures.items()
        }
        return {"objective": self.objective, "measures": measures} if measures else {}

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": 1,
            "best": _plain(self.best),
            "index": self.index,
            **{name: list(map(_plain, getattr(self, name))) for name in ("kept", "eliminated", "systems")},
            "counts": self.counts.tolist(),
            **{name: _with_nulls(column) for name, column in self._columns().items()},
            **self._plain_measures(),
            "procedure": self.procedure.to_dict(),
            **{
                name: getattr(self, name)
                for name in ("guarantee", "observations", "truncated", "minimize", "seed", "version")
            },
            **{
                name: getattr(self, name)
                for name in ("notes", "unused", "selected_bound", "best_bound", "earned_delta")
            },
        }

    def to_frame(self) -> Any:
        """A pandas data frame with one row for each system."""
        return require("pandas", "tables").DataFrame(
            {"system": list(self.systems), **self._columns(), **self._shown_columns()}
        )

    def _answer(self) -> str:
        return self.procedure.facts.goal.words(goals.Answer(self.kept, self.truncated))

    def _contenders(self, most: int) -> list[int]:
        """The answer, those cleared, and then the most sampled, which were hardest to rule out. Best means first."""
        by_mean = np.argsort(self.means if self.minimize else -self.means, kind="stable")
        is_answer = np.isin(by_mean, self._answers)
        is_cleared = np.array(self._verdicts or [""] * len(by_mean))[by_mean] == "cleared"
        chosen = np.lexsort((-self.counts[by_mean], ~is_cleared, ~is_answer))[:most]
        return list(by_mean[np.sort(chosen)].tolist())

    def _table(self) -> Table:
        columns = {name: column for name, column in self._shown_columns().items() if set(column) != {None}}
        order = self._contenders(MOST_ROWS)
        rows = [[str(self.systems[i]), *(cell(c[i], name) for name, c in columns.items())] for i in order]
        headings = (name.replace("_", " ") if name in self._columns() else name for name in columns)
        return Table(["system", *headings], rows)

    def _parts(self) -> Iterator[str | Table]:
        yield f"{self.procedure!r} {self._answer()} after {self.observations:,} observations (seed {self.seed})."
        yield self._table()
        if len(self.systems) > MOST_ROWS:
            yield f"The {MOST_ROWS} closest contenders of {len(self.systems):,} systems are shown; to_frame() has all."
        if self.unused:
            yield f"Not needed, and not counted above: {counted(self.unused, 'call')}."
        yield self.guarantee
        yield from self.notes
        if self.earned_delta is not None and not self._is_known:
            own, best = ("at most", "below") if self.minimize else ("at least", "above")
            of = " of a system that meets the constraints by their tolerances" if constraints_of(self.procedure) else ""
            yield (
                f"With that same probability, the selected mean is {own} {self.selected_bound:.7g} "
                f"and no mean{of} is {best} {self.best_bound:.7g}."
            )


def contenders_of(selection: Selection, most: int) -> list[int]:
    return selection._contenders(most)  # noqa: SLF001
