"""Ranks within cases, and screening within each case."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rands_fast.data.replications import Replications, runs_of
from rands_fast.drawing import style
from rands_fast.screening.comparisons import Comparisons, Independent, scan
from rands_fast.support import checks
from rands_fast.support.checks import Array, InputError

_WIDELY = 10.0  # the ratio of the largest case's scale to the smallest's
_MOST_SCREENED = 10_000
_MOST_NAMED = 40


def ranked(table: Replications, minimize: bool) -> Replications:
    """1 is the best, and ties share their ranks."""
    from scipy.stats import rankdata

    values = table.complete_rows("ranking")
    return replace(table, values=rankdata(values if minimize else -values, axis=1))


def scales_differ(table: Replications) -> bool:
    """Both in the size of the output and in how far the systems lie apart, so that a few cases decide a mean."""
    sizes = np.abs(table.values).mean(axis=1)
    spreads = np.ptp(table.values, axis=1)
    return all(scale.max() > _WIDELY * scale[scale > 0].min(initial=np.inf) for scale in (sizes, spreads))


def _tables(table: Replications) -> dict[str, Array]:
    """Of the cases in which every system has two values or more."""
    columns: dict[str, list[list[float]]] = {case: [[] for _ in table.systems] for case in table.cases}
    for i, runs in enumerate(runs_of(table)):
        for case, value in zip(runs.cases.tolist(), runs.values.tolist(), strict=True):
            if case in columns and value == value:
                columns[case][i].append(value)
    return {
        case: np.array([column + [np.nan] * (max(map(len, own)) - len(column)) for column in own]).T
        for case, own in columns.items()
        if min(map(len, own)) > 1
    }


def _usual_deviation(tables: Iterable[Array]) -> float:
    """Within the cases in which some system varies. It stands in where none does."""
    rules = [rule for rule in map(Comparisons, tables) if rule.variances.any()]
    deviations = [rule.unit * math.sqrt(rule.variances[rule.variances > 0].mean()) for rule in rules]
    return float(np.median(deviations)) if deviations else 0.0


@dataclass(frozen=True, eq=False)
class WithinCases:
    cases: list[str]
    is_kept: Any  # by case and system
    is_first: Any
    runs: list[Array]  # each case's table

    @classmethod
    def of(cls, table: Replications, minimize: bool, alpha: float) -> "WithinCases":
        checks.whole("the number of cases, to screen each,", len(table.cases), 2, _MOST_SCREENED)
        tables = _tables(table)
        if not tables:
            raise InputError("to screen within a case, every system needs at least 2 replications there; no case has")
        usual = _usual_deviation(tables.values())
        rules = [Independent(-values if minimize else values, usual) for values in tables.values()]
        is_kept = np.array([scan(rule, alpha).is_kept for rule in rules])
        is_first = np.array([rule.means == rule.means.max() for rule in rules])
        return cls(list(tables), is_kept, is_first, list(tables.values()))

    def draw(self, systems: list[str], ax: Any) -> Any:
        """Systems by cases, those kept most often at the top."""
        ax = style.axes(ax)
        shown = np.argsort(-self.is_kept.sum(axis=0), kind="stable")[:_MOST_NAMED]
        size = min(8, max(2, 250 / max(len(self.cases), len(shown))))
        marks = {
            "best mean": (self.is_first, {"marker": "s", "color": style.COLOURS[0]}),
            "could be the best": (self.is_kept & ~self.is_first, {"marker": "o", "color": style.COLOURS[4]}),
            "screened out": (~self.is_kept, {"marker": ".", "color": "0.75"}),
        }
        entries = {
            words: ax.plot(*np.nonzero(marked[:, shown]), linestyle="none", markersize=size, **look)[0]
            for words, (marked, look) in marks.items()
        }
        ax.set_yticks(range(len(shown)), [style.literal(systems[i], 30) for i in shown], fontsize="small")
        if len(self.cases) <= _MOST_NAMED:
            names = [style.literal(case, 24) for case in self.cases]
            ax.set_xticks(range(len(names)), names, rotation=90, fontsize="small")
        ax.set(xlabel="case", ylim=(len(shown) - 0.5, -0.5))
        style.legend(ax, entries, loc="lower left", bbox_to_anchor=(0, 1), ncols=3)
        return ax


def fewest_for_ranks(k: int, alpha: float) -> int:
    """Cases, such that no equal rival beats a system in all of them but with a chance of α."""
    return math.ceil(math.log2((k - 1) / alpha))
