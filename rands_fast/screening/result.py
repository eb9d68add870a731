"""What `screen` finds, and how it is shown."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from rands_fast.constants.means import rinott_h, sidak
from rands_fast.data import skewness
from rands_fast.data.replications import Replications
from rands_fast.screening.comparisons import Comparisons, Independent, Paired, scan
from rands_fast.screening.measures import Estimates, against, is_binary, level_of_each, statuses
from rands_fast.selection import doubts
from rands_fast.selection.result import MOST_ROWS, cell
from rands_fast.support import checks
from rands_fast.support.checks import Array, InputError, counted
from rands_fast.support.constraints import Constraint
from rands_fast.support.extras import require
from rands_fast.support.printing import Printable, Table

MOST_PAIRED = 50_000


def _duplicates(table: Replications) -> list[list[str]]:
    groups = defaultdict(list)
    for name, column in zip(table.systems, np.nan_to_num(table.values.T + 0.0, nan=np.inf), strict=True):
        groups[column.tobytes()].append(name)
    return [group for group in groups.values() if len(group) > 1]


def _mean_correlation(values: Array) -> tuple[float, bool]:
    """The mean correlation of the columns that vary, and whether it is positive beyond chance."""
    values = values[:, np.ptp(values, axis=0) > 0] if len(values) else values
    n, k = values.shape
    if n < 4 or k < 2:
        return 0.0, False
    standard = (values - values.mean(axis=0)) / values.std(axis=0)
    mean = float((np.mean(standard.sum(axis=1) ** 2) - k) / (k * (k - 1)))
    return mean, mean > max(0.1, 2.5 * math.sqrt(2 / (k * (k - 1) * (n - 1))))


@dataclass(frozen=True)
class Questions:
    """What is asked besides which is best."""

    objective: str | None = None
    constraints: tuple[Constraint, ...] = ()
    measures: dict[str, Replications] = field(default_factory=dict)  # those of the constraints, and those to show
    baseline: str | None = None


class Screening(Printable):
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
    duplicates : groups of labels whose columns are identical
    guarantee, summary, notes, alpha, delta, minimize, paired, objective, constraints, baseline
    """

    def __init__(
        self, table: Replications, minimize: bool, paired: bool, alpha: float, delta: float | None, asked: Questions
    ) -> None:
        self.systems, self.summary = list(table.systems), table.summary.partition(" In doubt: ")[0]
        self.alpha, self.delta, self.minimize, self.paired = alpha, delta, minimize, paired
        self.objective, self.constraints = asked.objective, list(map(str, asked.constraints))
        self.notes: list[str] = []
        sign, values = -1.0 if minimize else 1.0, self._usable(table)
        rule: Comparisons = (Paired if paired else Independent)(sign * values)
        self.means, self.standard_errors = sign * rule.means + 0.0, np.sqrt(rule.variances / self.counts)
        self.measures = {name: Estimates.of(name, each) for name, each in asked.measures.items()}
        self.status: list[str] | None = None
        self.mcb: Array | None = None
        self.more: Any = None
        upper = self._keep_the_best_feasible(rule, asked) if asked.constraints else self._keep_the_best(rule)
        self.kept = [name for name, kept in zip(self.systems, self._kept, strict=True) if kept]
        decisive = {c.measure: asked.measures[c.measure] for c in asked.constraints}
        self._note_the_guarantee({asked.objective or "": replace(table, values=values)} | decisive, rule)
        if asked.constraints:
            self._doubt_what_never_varied(asked.constraints)
        if delta is not None:
            self.mcb = np.sort(sign * np.column_stack([rule.lower_limits(self._kept, alpha), upper]), axis=1) + 0.0
            self._plan_more(rule, delta)
        self._compare_with(asked.baseline, rule, sign)
        self._remark(table, sign, rule)

    def _usable(self, table: Replications) -> Array:
        values = table.complete_rows("paired screening") if self.paired else table.values
        if len(values) < len(table.values):
            self.notes.append(f"Only the {len(values):,} replications that all systems have are used for pairing.")
        self.counts = (~np.isnan(values)).sum(axis=0)
        if self.counts.min() < 2:
            few = int(self.counts.argmin())
            raise InputError(f"each system needs at least 2 replications; {self.systems[few]!r} has {self.counts[few]}")
        return values

    def _keep_the_best(self, rule: Comparisons) -> Array:
        """Returns the upper limits of MCB."""
        self._kept, upper = scan(rule, self.alpha)
        self.best: str | None = self.systems[int(rule.means.argmax())]
        return upper

    def _keep_the_best_feasible(self, rule: Comparisons, asked: Questions) -> Array:
        each = level_of_each(self.alpha, rule.k, len(asked.constraints))
        self.status = statuses(asked.constraints, self.measures, each)
        feasible, infeasible = (np.array(self.status) == word for word in ("feasible", "infeasible"))
        unbeaten, upper = scan(rule, rule.alpha_for(each), feasible)
        self._kept = unbeaten & ~infeasible
        self.best = self.systems[int(np.where(feasible, rule.means, -np.inf).argmax())] if feasible.any() else None
        if any(constraint.tolerance for constraint in asked.constraints):
            self.notes.append("Tolerances play no part here: a design is judged against the limit itself.")
        return upper

    def _note_the_guarantee(self, decisive: dict[str, Replications], rule: Comparisons) -> None:
        claim = "every mark is right and the best feasible system is" if self.constraints else "the best system is"
        objective = next(iter(decisive.values()))
        kind = "asymptotic" if is_binary(objective.values) and rule.variances.any() else "proven"
        self.guarantee = (
            f"Guarantee ({kind}): {claim} among those kept with probability at least {1 - self.alpha:.12g}, "
            f"given normal output{'' if self.paired else ', independent systems'} "
            "and counts that did not depend on the data."
        )
        if reasons := dict.fromkeys(doubt for table in decisive.values() for doubt in table.doubts):
            self.guarantee = f"No guarantee: {'. Also, '.join(reasons)}."
        errors = (self.measures[name].standard_errors for name in decisive.keys() & self.measures.keys())
        if not (rule.variances.any() or any(each.any() for each in errors)):
            self.guarantee = doubts.no_variation()
        for name, table in reversed(decisive.items()):
            if name != self.objective and name in self.measures and self.measures[name].is_binary:
                self.notes.append(f"{name} is 0 or 1, so its marks rest on exact binomial bounds.")
            elif skew := skewness.warning(skewness.columns_of(table.values), self.systems, skewness.BATCHES):
                self.notes.insert(0, f"Warning{f' on {name}' if self.constraints else ''}: {skew}")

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
        if baseline is not None:
            self.differences, self.versus_baseline = against(self.systems.index(baseline), rule, self.alpha, sign)

    def _plan_more(self, rule: Comparisons, delta: float) -> None:
        """The clean-up of Boesel, Nelson and Kim: half of α screens, which may keep a few more, and half selects."""
        k, kept = len(self.systems), scan(rule, self.alpha / 2)[0]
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
        is_known = bool(self.constraints) and not rule.variances.any()  # as a price is
        self.duplicates = [] if is_known else _duplicates(table)
        if self.duplicates:
            shown = checks.first_few([checks.first_few(group, 4, " = ") for group in self.duplicates[:4]], 3, "; ")
            count = sum(map(len, self.duplicates))
            self.notes.append(f"{count:,} systems are duplicates, with identical replications: {shown}.")
        if not is_known and (constant := int(np.sum(self._kept & (rule.variances == 0)))):
            self.notes.append(f"{constant:,} of the systems kept never vary, so their output is not normal.")
        if not self.paired and not np.isnan(table.values).any():
            correlation, clear = _mean_correlation(table.values)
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
        words = {"versus_baseline": self.versus_baseline, "status": self.status}
        return columns | {name: column for name, column in words.items() if column}

    def _shown_columns(self) -> dict[str, list[Any]]:
        own = self._columns()
        columns = {name: own[name] for name in ("status", "versus_baseline") if name in own} | own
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
        more = {name: value for name, value in (asked | {"measures": measures}).items() if value}
        return {"format": 1, **{name: getattr(self, name) for name in fields}, **self._columns(), **more}

    def to_frame(self) -> Any:
        """A pandas data frame with one row for each system."""
        return require("pandas", "tables").DataFrame(
            {"system": self.systems, "kept": self._kept, **self._shown_columns()}
        )

    def _order(self) -> Any:
        """Those kept first, and then by mean."""
        return np.lexsort((self.means if self.minimize else -self.means, ~self._kept))

    @property
    def _is_guaranteed(self) -> bool:
        return not self.guarantee.startswith("No guarantee")

    def _findings(self) -> Iterator[str]:
        goal, share = "smallest" if self.minimize else "largest", f"{len(self.kept):,} of {len(self.systems):,} systems"
        if self.status is None:
            yield f"{share} could be the best. The {goal} mean is that of {self.best}."
        else:
            tally = ", ".join(f"{self.status.count(word):,} {word}" for word in ("feasible", "undecided", "infeasible"))
            best = f" Of those marked feasible, {self.best} has the {goal} {self.objective}." if self.best else ""
            yield f"For {' and '.join(self.constraints)}: {tally}. {share} could be the best feasible one.{best}"
        if self.versus_baseline:
            tally = ", ".join(f"{self.versus_baseline.count(w):,} {w}" for w in ("better", "worse", "undecided"))
            claim = (
                f" The intervals hold together with probability {1 - self.alpha:g}. That claim and the guarantee "
                f"are separate: both hold with at least {1 - 2 * self.alpha:g}."
            )
            yield f"Against {self.baseline}: {tally}.{claim if self._is_guaranteed else ''}"

    def _parts(self) -> Iterator[str | Table]:
        yield self.summary
        yield from self._findings()
        columns, order = self._shown_columns(), self._order()[: max(MOST_ROWS, min(len(self.kept), 5 * MOST_ROWS))]
        rows = [
            [self.systems[i], "kept" if self._kept[i] else "out", *(cell(c[i], name) for name, c in columns.items())]
            for i in order
        ]
        own = {name: name.replace("_", " ") for name in self._columns()} | {
            "mean": self.objective or "mean",
            "versus_baseline": "verdict",
        }
        yield Table(["system", "", *(own.get(name, name) for name in columns)], rows, labels=2)
        if len(rows) < len(self.systems):
            yield f"The first {len(rows)} of {len(self.systems):,} systems are shown; --json has all."
        yield self.guarantee
        yield from self.notes
