"""The result of one real selection."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from rands_fast import goals
from rands_fast._version import __version__
from rands_fast.data import skewness
from rands_fast.data.designs import Design
from rands_fast.drawing.findings import Findings, cell, python_call
from rands_fast.drawing.picture import ANSWER, INFEASIBLE, OPEN, OUT, Axis, Picture
from rands_fast.engine.estimates import Z
from rands_fast.procedures.facts import INDEPENDENT, NORMAL
from rands_fast.procedures.setup import Setup
from rands_fast.selection import doubts, wording
from rands_fast.selection.ending import Ending
from rands_fast.selection.record import Record, label
from rands_fast.support import checks
from rands_fast.support.checks import Array, counted
from rands_fast.support.constraints import event_of
from rands_fast.support.printing import Table

_LONGEST_HEADLINE = 100


def mcb_intervals(estimates: Array, whisker: float, sign: float) -> Array:
    """For each mean minus the best of the others, from estimates where larger is better (handbook, equation 9)."""
    second, first = np.sort(estimates)[-2:]
    lead = sign * (estimates - np.where(estimates == first, second, first))
    return np.column_stack([np.minimum(0, lead - whisker), np.maximum(0, lead + whisker)])


def _known(values: list[float | None]) -> Array:
    return np.array([x for x in values if x is not None], float)


def _means_and_errors(values: list[Array]) -> tuple[Array, Array]:
    means = [np.mean(x) if len(x) else np.nan for x in values]
    return np.array(means), np.array([np.std(x, ddof=1) / len(x) ** 0.5 if len(x) > 1 else np.nan for x in values])


def _chances_and_errors(values: list[Array]) -> tuple[Array, Array]:
    """Half a success and half a failure are added for the error, since equal values are no certainty."""
    means = _means_and_errors(values)[0]
    n = np.array([len(x) for x in values])
    tempered = (n * means + 0.5) / (n + 1)
    return means, np.sqrt(tempered * (1 - tempered) / (n + 1))


def _with_nulls(column: list[Any]) -> list[Any]:
    return [x if x == x else None for x in column]


def _name(system: Any) -> str:
    if isinstance(system, Mapping):
        return ", ".join(f"{column}={value}" for column, value in system.items())
    return str(system)


def _plain(system: Any) -> Any:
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
        The standard errors take the observations as independent and the counts as fixed.
    measures : dict
        Where they have names, each measure's (means, standard errors), those that were not used included.
    eliminated : list of systems, first out first
    mcb : array of shape (k, 2), or None
        Simultaneous 1 - α intervals for each mean minus the best of the other means, where the procedure gives them.
    selected_bound, best_bound, earned_delta : numbers from `Bracket` and `OpenBracket`, or None
        With probability 1 - α, the selected mean is no worse than the first, no mean is better than the second, and
        the selected system is within the third of the best. `ParetoBracket` has the third, as a multiple of its δ.
    answer
        What a procedure with a judge of its own returned; otherwise None.
    dropped : list
        The systems that were taken out because they failed. The result is about the others.
    unused : int
        Calls that `lookahead` started and the procedure did not need. They are not among the `observations`.
    guarantee : str
        One sentence.
    notes : list of str
        Signs in the observations that the guarantee's assumptions do not hold.
    observations, truncated, procedure, objective, systems, minimize, seed, version
    """

    def __init__(
        self, record: Record, setup: Setup, ending: Ending, is_early: bool, abandoned: int, time_limit: float | None
    ) -> None:
        self.procedure = record.procedure
        self.systems = record.systems
        self.minimize = record.minimize
        self.seed = record.seed
        self.version = __version__
        self.objective = record.objective.name
        self._terms = setup.terms
        self._ending = ending
        self._settings = {
            "crn": bool(record.crn),
            "max_observations": record.max_observations,
            "time_limit": time_limit,
        }
        self._has_cases = bool(record.cases)
        has_an_end = bool(setup.terms.delta or setup.budget or setup.terms.aims) or not self.procedure.facts.is_open
        self.truncated = ending.is_capped or (is_early and has_an_end)
        self._note_the_answer(record)
        values = self._note_the_sampling(record)
        self.unused = len(record) - self.observations + abandoned
        self.notes = [*wording.about_the_history(record), *self._doubts(values)]
        self.notes += self._doubts_on_constraints(record, setup)
        self.mcb: Array | None = None
        self.selected_bound: float | None = None
        self.best_bound: float | None = None
        self.earned_delta: float | None = None
        if record.never_varies():
            self.guarantee = doubts.no_variation(record.why_constant)
        elif reason := doubts.two_valued(record):
            self.guarantee = reason
            self.notes = list(wording.about_the_history(record))
        else:
            self._note_the_guarantee(record, setup, "its time limit" if is_early else setup.limit)

    def _note_the_answer(self, record: Record) -> None:
        ending = self._ending
        self.index = None if self._terms.aims else ending.selected
        self.best = None if self.index is None else self.systems[self.index]
        self._verdicts = ending.verdicts
        self._left = {} if self.procedure.facts.is_open else ending.left
        self.eliminated = [self.systems[i] for i in self._left]
        self._answers = ending.answers
        self.kept = [self.systems[i] for i in ending.answers]
        self.answer = ending.own
        self.dropped = [self.systems[i] for i in record.history.dropped]

    def _note_the_sampling(self, record: Record) -> dict[str, list[Array]]:
        """Returns the observations that are taken as normal, by measure; under "" if there is just a bare number."""
        self._replications = self._ending.replications
        values = {
            name: [_known([record.measure(i, j, name) for j in own]) for i, own in enumerate(self._replications)]
            for name in record.measure_names() or [""]
        }
        summaries = {
            name: (_chances_and_errors if event_of(name) else _means_and_errors)(each) for name, each in values.items()
        }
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
        names = [(record.needs or [""])[place] for place in record.taken_as_normal()]
        return {name: values[name] for name in names if name in values}

    def _doubts(self, values: dict[str, list[Array]]) -> Iterator[str]:
        if NORMAL not in self.procedure.facts.assumes:
            return
        for name, each in values.items():
            remedy = skewness.OFTEN_HARMLESS if self.procedure.facts.is_open else skewness.LONGER_FIRST_STAGE
            if skew := skewness.warning(each, list(map(_name, self.systems)), remedy):
                yield f"Warning{f' on {name}' if name else ''}: {skew}"

    def _doubts_on_constraints(self, record: Record, setup: Setup) -> list[str]:
        n0 = setup.terms.n0 if isinstance(setup.terms.n0, int) else None
        found = list(doubts.cleared_without_varying(record, self._answers, n0))
        if setup.budget and self.observations > setup.budget:
            found.append(
                f"Over budget: it spent {self.observations:,} observations, and the budget is {setup.budget:,}."
            )
        return found

    def _note_the_guarantee(self, record: Record, setup: Setup, limit: str) -> None:
        ending = self._ending
        self.guarantee = setup.promise
        if record.shares_numbers and INDEPENDENT in self.procedure.facts.assumes:
            cause = "common random numbers" if record.crn else "shared cases"
            self.guarantee = f"{setup.promise[:-1]}; {cause} break that independence."
        elif ending.whisker and not record.history.dropped:
            self.mcb = mcb_intervals(ending.estimates, ending.whisker, setup.problem.sign)
        if self.truncated:
            self.guarantee = f"No guarantee: the run reached {limit}{' and took the leader' if self.kept else ''}."
        certificate = ending.certificate
        if certificate and certificate.earned < np.inf:
            self.earned_delta = certificate.earned if self.kept else None
            if self.kept and not self._terms.aims:
                self.selected_bound = setup.problem.sign * certificate.least
                self.best_bound = setup.problem.sign * certificate.most
            if self.truncated or self.procedure.facts.is_open:
                stopped = "Stopped early. " if self.truncated else ""
                self.guarantee = stopped + wording.what_was_earned(record, setup, self.kept, certificate.earned)
        elif self.procedure.facts.is_open:
            self.guarantee = "No guarantee: the run ended before it had bounds on an answer. Give it more replications."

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
            **({"dropped": list(map(_plain, self.dropped))} if self.dropped else {}),
            **({} if self.answer is None else {"answer": np.asarray(self.answer).tolist()}),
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

    def _all_columns(self) -> dict[str, list[Any]]:
        columns = {"system": list(self.systems), **self._columns(), **self._shown_columns()}
        return columns | {"kept": np.isin(np.arange(len(self.systems)), self._answers).tolist()}

    def _order(self) -> list[int]:
        """The answer, those cleared, and then the most sampled, which were hardest to rule out."""
        merits = -self.means if self.minimize else self.means
        if self._terms.aims:
            merits = self._terms.aims[0].slack(self.measures[self._terms.aims[0].measure][0])
        is_answer = np.isin(np.arange(len(merits)), self._answers)
        is_cleared = np.array(self._verdicts or [""] * len(merits)) == "cleared"
        is_cleared &= not self.procedure.facts.is_open
        return list(np.lexsort((-merits, -self.counts * ~is_answer, ~is_cleared, ~is_answer)).tolist())

    def _table(self) -> Table:
        """Measures that decided nothing are shown only if they fit."""
        columns = {name: column for name, column in self._shown_columns().items() if set(column) != {None}}
        table = self._table_of(columns)
        if self._shows_all or table.fits():
            return table
        return self._table_of({name: column for name, column in columns.items() if name not in self._idle_headings()})

    def _idle_headings(self) -> set[str]:
        decisive = {*list(self.measures)[:1], self.objective, *(row.measure for row in self._terms.rows)}
        idle = self.measures.keys() - decisive - self._columns().keys()
        return idle | {f"{name} se" for name in idle}

    def _table_of(self, columns: dict[str, list[Any]]) -> Table:
        shown = self._rows_shown(self._order())
        rows = [[_name(self.systems[i]), *(cell(c[i], name) for name, c in columns.items())] for i in shown]
        headings = [name.replace("_", " ") if name in self._columns() else name for name in columns]
        if not self.procedure.facts.keeps_a_subset:
            return Table(["system", *headings], rows)
        marked = [[row[0], "kept" if i in self._answers else "", *row[1:]] for i, row in zip(shown, rows, strict=True)]
        return Table(["system", "", *headings], marked, labels=2)

    def _what_it_did(self) -> str:
        listed = list(map(_name, self.kept)) if self.answer is None else np.atleast_1d(self.answer).tolist()
        return self.procedure.facts.goal.words(goals.Answer(listed, self.truncated))

    def _parts(self) -> Iterator[str | Table]:
        answer = self._what_it_did()
        yield f"{type(self.procedure).__name__} {answer} after {self.observations:,} observations (seed {self.seed})."
        yield self.guarantee
        table = self._table()
        yield table
        yield from self._about_the_rest()
        if not self._idle_headings() <= set(table.header) and len(self.systems) <= self._n_shown():
            yield "Further measures are not shown; --all, --csv and to_frame() have all."
        if self.unused:
            yield f"Not needed, and not counted above: {counted(self.unused, 'call')}."
        yield from self.notes
        if self.selected_bound is not None and not self._is_known and len(self.kept) == 1:
            own, best = ("at most", "below") if self.minimize else ("at least", "above")
            of = " of a system that meets the constraints by their tolerances" if self._terms.constraints else ""
            yield (
                f"With that same probability, the selected mean is {own} {self.selected_bound:.7g} "
                f"and no mean{of} is {best} {self.best_bound:.7g}."
            )

    def _headline(self) -> str:
        if len(self.kept) == 1 and not self.procedure.facts.keeps_a_subset:
            return f"Selected, of {len(self.systems):,} systems: {_name(self.kept[0])}"
        words = self._what_it_did().rstrip(",")
        if len(words) > _LONGEST_HEADLINE:
            words = words.partition(" (")[0]  # the table lists them
        return f"Of {len(self.systems):,} systems, the run {words}"

    def _method(self) -> str:
        asked = [f"{'the smallest' if self.minimize else 'the largest'} {self.objective or 'mean'}"]
        asked = [] if self._terms.aims else asked
        question = checks.first_few([*asked, *self._terms.rows], 8, " and ")
        return f"{type(self.procedure).__name__} looked for {question}, in {self.observations:,} simulation runs."

    def _call(self) -> str:
        own = {name: value for name, value in self.procedure.to_dict().items() if name != "name"}
        arguments = [python_call(type(self.procedure).__name__, **own), "simulator", "systems"]
        if self._has_cases:
            arguments.append("cases=cases")
        return python_call(
            "select", *arguments, objective=self.objective, minimize=self.minimize, seed=self.seed, **self._settings
        )

    def _axis(self, row: int) -> Axis:
        """Of the objective, which is row 0, or of a constraint or aim."""
        certificate = self._ending.certificate
        quantity = self._terms.rows[row - 1] if row else None
        name = quantity.measure if quantity else self.objective or "mean"
        means, errors = self.measures.get(name, (self.means, self.standard_errors))
        low = means - Z * errors
        high = means + Z * errors
        if certificate and name not in self._exact:
            sign = quantity.sign if quantity else -1.0 if self.minimize else 1.0
            ends = sign * np.array([certificate.lower[row], certificate.upper[row]]) + (
                quantity.limit if quantity else 0
            )
            low, high = np.sort(ends, axis=0)
        if quantity is None or self._terms.aims:
            return Axis(name, means, low, high)
        return Axis(name, means, low, high, quantity.limit, quantity.tolerance or 0.0)

    def _picture(self, constraint: int = 0) -> Picture:
        is_front = bool(self._terms.aims)
        verdicts = np.array(self._verdicts or [""] * len(self.systems))
        kinds = np.full(len(self.systems), OUT)
        kinds[(verdicts == "") & (self.counts > 0) & bool(self._verdicts)] = OPEN
        kinds[np.isin(verdicts, ["struck", "infeasible"])] = INFEASIBLE
        kinds[self._answers] = ANSWER
        simulated = [c for c, row in enumerate(self._terms.rows, 1) if row.measure not in self._exact]
        across = 2 if is_front else next(iter(simulated), None)
        has_bounds = self._ending.certificate is not None
        return Picture(
            names=list(map(_name, self.systems)),
            kinds=kinds,
            words=(
                "on the front" if is_front else "selected",
                "limit not settled",
                "not selected",
                "ruled out by a limit",
            ),
            order=self._order(),
            intervals="the bounds that the verdicts rest on" if has_bounds else "each mean's own 95% interval",
            first=self._axis(int(is_front)),
            second=None if across is None else self._axis(across),
            front=self._order()[: len(self.kept)] if is_front else (),
        )
