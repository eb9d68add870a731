"""What `screen` finds, and how it is shown."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from rands_fast.constants.means import rinott_h, sidak
from rands_fast.data import skewness
from rands_fast.data.replications import Replications
from rands_fast.drawing.findings import Findings, cell, python_call
from rands_fast.drawing.picture import ANSWER, INFEASIBLE, OPEN, OUT, Axis, Picture
from rands_fast.screening import remarks
from rands_fast.screening.by_case import WithinCases, fewest_for_ranks
from rands_fast.screening.comparisons import Comparisons, Independent, Paired, scan
from rands_fast.screening.measures import (
    Estimates,
    against,
    against_by_bounds,
    bounds_on_merits,
    could_be_on_the_front,
    is_binary,
    level_of_each,
    statuses,
)
from rands_fast.selection import doubts
from rands_fast.support import checks
from rands_fast.support.checks import Array, InputError, counted
from rands_fast.support.constraints import Constraint, event_of
from rands_fast.support.printing import Table

MOST_PAIRED = 50_000


@dataclass(frozen=True)
class Questions:
    """What is asked besides which is best."""

    objective: str | None = None
    constraints: tuple[Constraint, ...] = ()
    measures: dict[str, Replications] = field(default_factory=dict)  # those of the constraints, and those to show
    baseline: str | None = None
    aims: tuple[Constraint, ...] = ()
    ranks: bool = False  # whether the table holds those
    within: WithinCases | None = None
    reading: dict[str, Any] = field(default_factory=dict)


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
    guarantee, summary, notes, alpha, delta, minimize, paired, objective, constraints, aims, baseline, ranks
    """

    def __init__(
        self, table: Replications, minimize: bool, paired: bool, alpha: float, delta: float | None, asked: Questions
    ) -> None:
        self.systems: list[str] = list(table.systems)
        self.summary = table.summary.partition(" In doubt: ")[0]
        self.alpha = alpha
        self.delta = delta
        self.minimize = minimize
        self.paired = paired
        self.objective = asked.objective
        self.constraints = list(map(str, asked.constraints))
        self.aims = list(map(str, asked.aims))
        self.ranks = asked.ranks
        self.cases = list(table.cases)
        self.notes: list[str] = []
        self._asked = asked
        self._sign = sign = -1.0 if minimize or asked.ranks else 1.0
        values = self._usable(table)
        rule: Comparisons = (Paired if paired else Independent)(sign * values)
        self.means = sign * rule.means + 0.0
        self.standard_errors = np.sqrt(rule.variances / self.counts)
        self._is_chance = event_of(asked.objective) is not None and is_binary(values)
        self._estimates = Estimates(self.counts, self.means, self.standard_errors, self._is_chance)
        self.measures = {name: Estimates.of(name, each) for name, each in asked.measures.items()}
        self.status: list[str] | None = None
        self.mcb: Array | None = None
        self.more: Any = None
        self._level = level_of_each(alpha, rule.k, len(asked.constraints))
        if asked.aims:
            self._keep_the_front()
        elif asked.constraints:
            self._keep_the_best_feasible(rule, asked)
        else:
            upper = self._keep_the_best(rule)
        self.kept = [name for name, kept in zip(self.systems, self._kept, strict=True) if kept]
        decisive = {c.measure: asked.measures[c.measure] for c in asked.constraints + asked.aims}
        self._note_the_guarantee({asked.objective or "": replace(table, values=values)} | decisive, rule)
        if asked.constraints:
            self._doubt_what_never_varied(asked.constraints)
        if delta is not None:
            self.mcb = np.sort(sign * np.column_stack([rule.lower_limits(self._kept, alpha), upper]), axis=1) + 0.0
            self._plan_more(rule, delta)
        self._compare_with(asked.baseline, rule, sign)
        self._remark(table, sign, rule)
        self.notes += remarks.on_the_cases(table, asked.ranks)
        self.by_case: dict[str, list[str]] | None = None
        if asked.within:
            rows = zip(asked.within.cases, asked.within.is_kept, strict=True)
            self.by_case = {case: list(itertools.compress(self.systems, row)) for case, row in rows}

    def _usable(self, table: Replications) -> Array:
        values = table.complete_rows("paired screening") if self.paired else table.values
        if len(values) < len(table.values):
            self.notes.append(f"Only the {len(values):,} replications that all systems have are used for pairing.")
        self.counts = (~np.isnan(values)).sum(axis=0)
        if self.counts.min() < 2:
            few = int(self.counts.argmin())
            raise InputError(f"each system needs at least 2 replications; {self.systems[few]!r} has {self.counts[few]}")
        return values

    def _unbeaten_by_bounds(self, among: Any) -> Any:
        lower, upper = bounds_on_merits(self._estimates, self._sign, self._level)
        return upper >= lower[among].max(initial=-np.inf)

    def _keep_the_best(self, rule: Comparisons) -> Array:
        """Returns the upper limits of MCB."""
        self._kept, upper = scan(rule, self.alpha)
        if self._is_chance:
            self._kept = self._unbeaten_by_bounds(slice(None))
        self.best: str | None = self.systems[int(rule.means.argmax())]
        return upper

    def _keep_the_front(self) -> None:
        aims = self._asked.aims
        self._level = self.alpha / (2 * len(self.systems) * len(aims))
        bounds = np.stack([bounds_on_merits(self.measures[aim.measure], aim.sign, self._level) for aim in aims], 2)
        self._kept = could_be_on_the_front(*bounds)
        self.best = None
        if any(aim.tolerance for aim in aims):
            self.notes.append("Deltas play no part here: a system is dropped only if another surely beats it.")

    def _keep_the_best_feasible(self, rule: Comparisons, asked: Questions) -> None:
        self.status = statuses(asked.constraints, self.measures, self._level)
        feasible, infeasible = (np.array(self.status) == word for word in ("feasible", "infeasible"))
        if self._is_chance:
            unbeaten = self._unbeaten_by_bounds(feasible)
        else:
            unbeaten = scan(rule, rule.alpha_for(self._level), feasible)[0]
        self._kept = unbeaten & ~infeasible
        self.best = self.systems[int(np.where(feasible, rule.means, -np.inf).argmax())] if feasible.any() else None
        if any(constraint.tolerance for constraint in asked.constraints):
            self.notes.append("Tolerances play no part here: a design is judged against the limit itself.")

    def _note_the_guarantee(self, decisive: dict[str, Replications], rule: Comparisons) -> None:
        claim = "every mark is right and the best feasible system is" if self.constraints else "the best system is"
        if self.aims:
            claim = "the whole front is"
        elif self.ranks:
            claim = claim.replace("system is", "system, by mean rank, is")
        objective = next(iter(decisive.values()))
        is_exact = self._is_chance or bool(self.aims)
        is_rough = self.ranks or (is_binary(objective.values) and rule.variances.any() and not is_exact)
        needs_normal = not self.ranks and not (is_exact and all(is_binary(each.values) for each in decisive.values()))
        needs = {"normal output": needs_normal, "independent systems": not (self.paired or is_exact)}
        given = [words for words, is_needed in needs.items() if is_needed]
        sampling = (
            "cases that are a sample of those to come" if self.cases else "counts that did not depend on the data"
        )
        self.guarantee = (
            f"Guarantee ({'asymptotic' if is_rough else 'proven'}): {claim} among those kept with probability at "
            f"least {1 - self.alpha:.12g}, given {' and '.join(filter(None, [', '.join(given), sampling]))}."
        )
        if self.ranks and self.counts[0] < (fewest := fewest_for_ranks(rule.k, self.alpha)):
            self.guarantee = f"No guarantee: ranks take {fewest} cases, since on fewer a system may win all by chance."
        if reasons := dict.fromkeys(doubt for table in decisive.values() for doubt in table.doubts):
            self.guarantee = f"No guarantee: {'. Also, '.join(reasons)}."
        errors = (self.measures[name].standard_errors for name in decisive.keys() & self.measures.keys())
        if needs_normal and not (rule.variances.any() or any(each.any() for each in errors)):
            self.guarantee = doubts.no_variation()
        for name, table in reversed(decisive.items()):
            if (name != self.objective or is_exact) and is_binary(table.values):
                self.notes.append(f"{name} is 0 or 1 in each run, so its marks rest on exact binomial bounds.")
            elif name == (self.objective or "") and self.ranks:
                continue
            elif skew := skewness.warning(skewness.columns_of(table.values), self.systems, skewness.BATCHES):
                self.notes.insert(0, f"Warning{f' on {name}' if len(decisive) > 1 else ''}: {skew}")

    def _doubt_what_never_varied(self, constraints: tuple[Constraint, ...]) -> None:
        """A measure that varies for no system is taken as known, as a price is."""
        is_feasible = self._kept & (np.array(self.status) == "feasible")
        for name in dict.fromkeys(constraint.measure for constraint in constraints):
            errors = self.measures[name].standard_errors
            steady = [self.systems[i] for i in np.flatnonzero(is_feasible & (errors == 0))]
            if steady and errors.any() and not self.measures[name].is_binary:
                self.notes.insert(0, doubts.never_varied(name, steady))

    def _compare_with(self, baseline: str | None, rule: Comparisons, sign: float) -> None:
        self.baseline = baseline
        self.differences: Array | None = None
        self.versus_baseline: list[str] | None = None
        if baseline is not None and self._is_chance:
            number = self.systems.index(baseline)
            self.differences, self.versus_baseline = against_by_bounds(number, self._estimates, self.alpha, sign)
        elif baseline is not None:
            self.differences, self.versus_baseline = against(self.systems.index(baseline), rule, self.alpha, sign)

    def _plan_more(self, rule: Comparisons, delta: float) -> None:
        """The clean-up of Boesel, Nelson and Kim: half of α screens, which may keep a few more, and half selects."""
        k = len(self.systems)
        kept = scan(rule, self.alpha / 2)[0]
        if isinstance(rule, Paired):
            needed = np.full(k, rule.largest_allowance(kept, self.alpha / 2) ** 2 * self.counts[0] / delta**2)
        else:
            needed = (rinott_h(2, sidak(self.alpha / 2, k), int(self.counts.min())) / delta) ** 2 * rule.variances
        self.more = (np.maximum(np.ceil(np.minimum(needed, 1e18)) - self.counts, 0) * kept * (kept.sum() > 1)).astype(
            int
        )
        if not self._is_guaranteed:
            return
        if kept.sum() == 1:
            self.notes.append(
                f"No more replications are needed: only one system passes at level {1 - self.alpha / 2:g}."
            )
            return
        self.notes.append(
            f"With {counted(sum(self.more.tolist()), 'more replication')}, the best "
            f"overall mean among the {kept.sum():,} systems that "
            f"pass at level {1 - self.alpha / 2:g} is the best system with probability at least {1 - self.alpha:g}, "
            f"if that leads by {delta:g} or more."
        )

    def _remark(self, table: Replications, sign: float, rule: Comparisons) -> None:
        if self.ranks or self.aims or self._is_chance:
            self.duplicates: list[list[str]] = []
            return
        is_known = bool(self.constraints) and not rule.variances.any()  # as a price is
        self.duplicates = [] if is_known else remarks.duplicates(table)
        if self.duplicates:
            shown = checks.first_few([checks.first_few(group, 4, " = ") for group in self.duplicates[:4]], 3, "; ")
            count = sum(map(len, self.duplicates))
            self.notes.append(f"{count:,} systems are duplicates, with identical replications: {shown}.")
        if not is_known and (constant := int(np.sum(self._kept & (rule.variances == 0)))):
            self.notes.append(f"{constant:,} of the systems kept never vary, so their output is not normal.")
        if not self.paired and not np.isnan(table.values).any():
            correlation, clear = remarks.mean_correlation(table.values)
            if clear and (len(self.systems) > MOST_PAIRED or self.constraints):
                self.notes.append(f"The columns look correlated (mean correlation {correlation:.2f}), not independent.")
            elif clear:
                kept = int(scan(Paired(sign * table.values), self.alpha)[0].sum())
                effect = "screen harder and keep" if kept < len(self.kept) else "be the valid rule, and keep"
                self.notes.append(
                    f"The columns look correlated (mean correlation {correlation:.2f}). If rows share random numbers, "
                    f"--paired would {effect} {kept:,}."
                )

    def _columns(self) -> dict[str, list[Any]]:
        columns = {"count": self.counts.tolist(), "mean": self.means.tolist(), "se": self.standard_errors.tolist()}
        if self.mcb is not None:
            columns |= {
                "mcb_low": self.mcb[:, 0].tolist(),
                "mcb_high": self.mcb[:, 1].tolist(),
                "more": self.more.tolist(),
            }
        if self.differences is not None:
            columns |= dict(zip(("difference", "low", "high"), self.differences.T.tolist(), strict=True))
        if self._asked.within:
            columns["cases_kept"] = self._asked.within.is_kept.sum(axis=0).tolist()
        words = {"versus_baseline": self.versus_baseline, "status": self.status}
        return columns | {name: column for name, column in words.items() if column}

    def _shown_columns(self) -> dict[str, list[Any]]:
        own = self._columns()
        columns = {name: own[name] for name in ("status", "versus_baseline") if name in own} | own
        if self.aims:  # the first is among the measures
            del columns["mean"], columns["se"]
        for name, each in self.measures.items():
            heading = f"{name} (measure)" if name in (*columns, "system", "kept") else name
            columns |= {heading: each.means.tolist(), f"{heading} se": each.standard_errors.tolist()}
        return columns

    def to_dict(self) -> dict[str, Any]:
        """Plain values, as `rands-fast screen --json` prints them."""
        fields = (
            "systems",
            "best",
            "kept",
            "alpha",
            "delta",
            "minimize",
            "paired",
            "duplicates",
            "guarantee",
            "summary",
            "notes",
        )
        measures = {
            name: {"count": each.counts.tolist(), "mean": each.means.tolist(), "se": each.standard_errors.tolist()}
            for name, each in self.measures.items()
        }
        asked = {"objective": self.objective, "constraints": self.constraints, "baseline": self.baseline}
        asked |= {name: getattr(self, name) for name in ("aims", "ranks", "cases", "by_case")}
        more = {name: value for name, value in (asked | {"measures": measures}).items() if value}
        return {"format": 1, **{name: getattr(self, name) for name in fields}, **self._columns(), **more}

    def _all_columns(self) -> dict[str, list[Any]]:
        return {"system": self.systems, "kept": self._kept.tolist(), **self._shown_columns()}

    def _order(self) -> list[int]:
        """The best, the others that are kept, and the rest. Within each the likelier come first, and then by mean."""
        status = np.array(self.status or [""] * len(self.systems))
        is_best = np.array(self.systems) == (self.best or "")
        keys = (~is_best, ~self._kept, status == "infeasible", ~self._passes_by_its_means(), -self._sign * self.means)
        return list(np.lexsort(keys[::-1]).tolist())

    def _passes_by_its_means(self) -> Any:
        """Marks those that would be feasible, or on the front, if the sample means were true."""
        rows = self._asked.constraints + self._asked.aims
        slacks = np.array([row.slack(self.measures[row.measure].means) for row in rows]).reshape(-1, len(self.systems))
        return could_be_on_the_front(slacks.T, slacks.T) if self.aims else np.all(slacks >= 0, axis=0)

    @property
    def _is_guaranteed(self) -> bool:
        return not self.guarantee.startswith("No guarantee")

    def _findings(self) -> Iterator[str]:
        goal = "smallest" if self.minimize else "largest"
        share = f"{len(self.kept):,} of {len(self.systems):,} systems"
        if self.aims:
            yield f"{share} could be on the front for {' and '.join(self.aims)}."
        elif self.status is None:
            leading = "best mean rank" if self.ranks else f"{goal} mean"
            yield f"{share} could be the best. The {leading} is that of {self.best}."
        else:
            tally = ", ".join(f"{self.status.count(word):,} {word}" for word in ("feasible", "undecided", "infeasible"))
            best = f" Of those marked feasible, {self.best} has the {goal} {self.objective}." if self.best else ""
            yield f"{share} could be the best feasible one.{best}"
            yield f"For {' and '.join(self.constraints)}: {tally}."
        if self.by_case is not None:
            yield (
                f"'cases kept' counts where a system could be the best, of the {counted(len(self.by_case), 'case')} in "
                f"which all have 2 runs or more. Each case is screened alone, unpaired, at level {1 - self.alpha:g}."
            )
        if self.versus_baseline:
            tally = ", ".join(f"{self.versus_baseline.count(w):,} {w}" for w in ("better", "worse", "undecided"))
            claim = (
                f" The intervals hold together with probability {1 - self.alpha:g}. That claim and the guarantee "
                f"are separate: both hold with at least {1 - 2 * self.alpha:g}."
            )
            yield f"Against {self.baseline}: {tally}.{claim if self._is_guaranteed else ''}"

    def _parts(self) -> Iterator[str | Table]:
        yield from self._findings()
        yield self.guarantee
        columns = self._shown_columns()
        order = self._rows_shown(self._order())
        rows = [
            [self.systems[i], "kept" if self._kept[i] else "out", *(cell(c[i], name) for name, c in columns.items())]
            for i in order
        ]
        own = {name: name.replace("_", " ") for name in self._columns()} | {
            "mean": self._name_of_the_mean(),
            "versus_baseline": "verdict",
        }
        yield Table(["system", "", *(own.get(name, name) for name in columns)], rows, labels=2)
        yield from self._about_the_rest()
        yield self.summary
        yield from self.notes

    def _name_of_the_mean(self) -> str:
        return "mean rank" if self.ranks else self.objective or "mean"

    def _headline(self) -> str:
        return next(self._findings())

    def _method(self) -> str:
        return " ".join([*list(self._findings())[1:], self.summary])

    def _call(self) -> str:
        own = {
            name: getattr(self, name)
            for name in ("paired", "alpha", "delta", "constraints", "aims", "baseline", "ranks")
        }
        reading = self._asked.reading | ({"value_column": None} if self.aims else {"minimize": self.minimize})
        return python_call("screen", "data", **reading, **own, each_case=self.by_case is not None)

    def _axis(self, quantity: Constraint | None, level: float) -> Axis:
        estimates = self.measures[quantity.measure] if quantity else self._estimates
        name = quantity.measure if quantity else self._name_of_the_mean()
        return Axis(
            name, estimates.means, *estimates.bounds(level), quantity.limit if quantity and self.status else None
        )

    def _picture(self, constraint: int = 0) -> Picture:
        asked = self._asked
        status = np.array(self.status or [""] * len(self.systems))
        kinds = np.where(self._kept, np.where(status == "undecided", OPEN, ANSWER), OUT)
        kinds[status == "infeasible"] = INFEASIBLE
        first, second = asked.aims[:2] or (None, asked.constraints[constraint] if asked.constraints else None)
        has_own_bounds = bool(second or self._is_chance)
        level = self._level if has_own_bounds else 0.025
        kept = (
            "could be on the front" if self.aims else "feasible, could be the best" if second else "could be the best"
        )
        return Picture(
            names=self.systems,
            kinds=kinds,
            words=(kept, "undecided, could be the best", "screened out", "infeasible"),
            order=self._order(),
            intervals="the bounds that the verdicts rest on" if has_own_bounds else "each mean's own 95% interval",
            first=self._axis(first, level),
            second=self._axis(second, level) if second else None,
            front=self._order()[: np.count_nonzero(self._passes_by_its_means())] if self.aims else (),
        )


def within_cases_of(screening: Screening) -> WithinCases | None:
    return screening._asked.within  # noqa: SLF001
