"""Which systems could be the best, from replications already made."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from rands_fast.constants.means import rinott_h, sidak
from rands_fast.data import skewness
from rands_fast.data.replications import Replications, read_replications
from rands_fast.screening.comparisons import Comparisons, Independent, Paired, scan
from rands_fast.selection.result import MOST_ROWS, no_variation
from rands_fast.support import checks
from rands_fast.support.checks import Array, InputError, counted
from rands_fast.support.extras import require
from rands_fast.support.printing import Printable, Table

MOST_PAIRED = 50_000


def _duplicates(table: Replications) -> list[list[str]]:
    groups = defaultdict(list)
    for name, column in zip(table.systems, np.nan_to_num(table.values.T + 0.0, nan=np.inf), strict=True):
        groups[column.tobytes()].append(name)
    return [names for names in groups.values() if len(names) > 1]


def _mean_correlation(values: Array) -> tuple[float, bool]:
    """The mean correlation of the columns that vary, and whether it is positive beyond chance."""
    values = values[:, np.ptp(values, axis=0) > 0] if len(values) else values
    n, k = values.shape
    if n < 4 or k < 2:
        return 0.0, False
    standard = (values - values.mean(axis=0)) / values.std(axis=0)
    mean = float((np.mean(standard.sum(axis=1) ** 2) - k) / (k * (k - 1)))
    return mean, mean > max(0.1, 2.5 * math.sqrt(2 / (k * (k - 1) * (n - 1))))


class Screening(Printable):
    """What `screen` found. Arrays are in the order of `systems`.

    Attributes
    ----------
    systems, kept : lists of labels
    best : the label of the best sample mean, the first if several tie
    counts, means, standard_errors : arrays
    mcb : array of shape (k, 2), or None without `delta`
        Simultaneous 1 - α intervals for each mean minus the best of the other means.
    more : array, or None without `delta`
        Further replications of each system with which selecting the best mean is right, to within δ.
    duplicates : groups of labels whose columns are identical
    guarantee, summary, notes, alpha, delta, minimize, paired
    """

    def __init__(self, table: Replications, minimize: bool, paired: bool, alpha: float, delta: float | None) -> None:
        self.systems, self.summary = list(table.systems), table.summary.partition(" In doubt: ")[0]
        self.alpha, self.delta, self.minimize, self.paired = alpha, delta, minimize, paired
        self.notes: list[str] = []
        sign, values = -1.0 if minimize else 1.0, table.complete_rows("paired screening") if paired else table.values
        if len(values) < len(table.values):
            self.notes.append(f"Only the {len(values):,} replications that all systems have are used for pairing.")
        self.counts = (~np.isnan(values)).sum(axis=0)
        if self.counts.min() < 2:
            few = int(self.counts.argmin())
            raise InputError(f"each system needs at least 2 replications; {self.systems[few]!r} has {self.counts[few]}")
        rule: Comparisons = (Paired if paired else Independent)(sign * values)
        self.means, self.standard_errors = sign * rule.means + 0.0, np.sqrt(rule.variances / self.counts)
        self._kept, upper = scan(rule, alpha)
        self.best = self.systems[int(rule.means.argmax())]
        self.kept = [name for name, kept in zip(self.systems, self._kept, strict=True) if kept]
        self.mcb: Array | None = None
        self.more: Any = None
        independence = "" if paired else " and independent systems"
        self.guarantee = (
            f"Guarantee (proven): the best system is among those kept with probability at least {1 - alpha:.12g}, "
            f"given normal output{independence}."
        )
        if table.doubts:
            self.guarantee = f"No guarantee: {'. Also, '.join(table.doubts)}."
        if not rule.variances.any():
            self.guarantee = no_variation()
        if skew := skewness.warning(skewness.columns_of(values), self.systems, skewness.BATCHES):
            self.notes.insert(0, f"Warning: {skew}")
        if delta is not None:
            self.mcb = np.sort(sign * np.column_stack([rule.lower_limits(self._kept, alpha), upper]), axis=1) + 0.0
            self._plan_more(rule, delta)
        self._remark(table, sign, rule)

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
        if self.guarantee.startswith("No guarantee"):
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
        self.duplicates = _duplicates(table)
        if self.duplicates:
            shown = checks.first_few([checks.first_few(names, 4, " = ") for names in self.duplicates[:4]], 3, "; ")
            count = sum(map(len, self.duplicates))
            self.notes.append(f"{count:,} systems are duplicates, with identical replications: {shown}.")
        if constant := int(np.sum(self._kept & (rule.variances == 0))):
            self.notes.append(f"{constant:,} of the systems kept never vary, so their output is not normal.")
        if not self.paired and not np.isnan(table.values).any():
            correlation, clear = _mean_correlation(table.values)
            if clear and len(self.systems) > MOST_PAIRED:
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
        return columns

    def to_dict(self) -> dict[str, Any]:
        """Plain values, as `rands-fast screen --json` prints them."""
        names = (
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
        return {"format": 1, **{name: getattr(self, name) for name in names}, **self._columns()}

    def to_frame(self) -> Any:
        """A pandas data frame with one row for each system."""
        return require("pandas", "tables").DataFrame({"system": self.systems, "kept": self._kept, **self._columns()})

    def _order(self) -> Any:
        """Those kept first, and then by mean."""
        return np.lexsort((self.means if self.minimize else -self.means, ~self._kept))

    def _parts(self) -> Iterator[str | Table]:
        yield self.summary
        goal = "smallest" if self.minimize else "largest"
        yield (
            f"{len(self.kept):,} of {len(self.systems):,} systems could be "
            f"the best. The {goal} mean is that of {self.best}."
        )
        columns, order = self._columns(), self._order()[: max(MOST_ROWS, min(len(self.kept), 5 * MOST_ROWS))]
        rows = [
            [self.systems[i], "kept" if self._kept[i] else "out", *(f"{c[i]:.7g}" for c in columns.values())]
            for i in order
        ]
        yield Table(["system", "", *(name.replace("_", " ") for name in columns)], rows, labels=2)
        if len(rows) < len(self.systems):
            yield f"The first {len(rows)} of {len(self.systems):,} systems are shown; --json has all."
        yield self.guarantee
        yield from self.notes


def screen(
    data: Any,
    *,
    minimize: bool = False,
    paired: bool = False,
    alpha: float = 0.05,
    delta: float | None = None,
    **reading: Any,
) -> Screening:
    """Keep the systems that could be the best, at level 1 - α.

    `data` and any further keywords are those of `read_replications`.
    System i is kept unless X̄_i < X̄_l - W_il for some l. For independent systems with any counts,
    W²_il = t²_i S²_i/n_i + t²_l S²_l/n_l (Boesel, Nelson and Kim 2003); if rows are `paired` by common random numbers,
    W_il = t S_il/√n. With `delta`, the result also has MCB intervals and the further replications needed.

    >>> rf.screen({"a": [1.0, 1.2, 0.9, 1.1], "b": [1.1, 0.8, 1.3, 1.0], "c": [5.0, 5.2, 4.9, 5.1]}, minimize=True).kept
    ['a', 'b']
    """
    alpha, delta = (
        checks.real("alpha", alpha, 1e-9, 0.5, ends="[)"),
        None if delta is None else checks.positive("delta", delta),
    )
    minimize, paired, table = (
        checks.flag("minimize", minimize),
        checks.flag("paired", paired),
        read_replications(data, **reading),
    )
    if paired:
        checks.whole("k, for paired screening, which compares every pair,", len(table.systems), 2, MOST_PAIRED)
    return Screening(table, minimize, paired, alpha, delta)
