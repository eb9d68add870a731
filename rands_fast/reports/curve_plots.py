"""Figures against the budget."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rands_fast.drawing import style
from rands_fast.engine.curve import Curve
from rands_fast.engine.estimates import Estimate
from rands_fast.support import checks

MEASURES = {"pcs": "PCS", "pgs": "PGS", "1-pcs": "1 - PCS", "1-pgs": "1 - PGS", "eoc": "EOC"}
_MARKERS = 8  # on one line


def draw_band(
    ax: Any, budgets: Sequence[int], estimates: Sequence[Estimate], measure: str, look: dict[str, Any]
) -> Any:
    """Returns the line. On a log scale it breaks off where nothing was lost."""
    value, low, high = np.array([(each.value, each.low, each.high) for each in estimates]).T
    if measure.startswith("1-"):
        value, low, high = 1 - value, 1 - high, 1 - low
    if measure not in ("pcs", "pgs"):
        value, low, high = (np.where(value > 0, part, np.nan) for part in (value, low, high))
    ax.fill_between(budgets, low, high, color=look["color"], alpha=0.2, linewidth=0)
    return ax.plot(budgets, value, markevery=max(1, len(value) // _MARKERS), markersize=4, linewidth=1.3, **look)[0]


def label_axes(ax: Any, measure: str, title: str) -> None:
    ax.set(xlabel="budget", ylabel=MEASURES[measure], title=title)
    if measure not in ("pcs", "pgs") and any(np.isfinite(line.get_ydata()).any() for line in ax.lines):
        ax.set_yscale("log")


def curve(curve: Curve, measure: str = "pcs", *, ax: Any = None) -> Any:
    """A line for each procedure, with its 95% band. Returns the axes.

    `measure` is ``"pcs"`` or ``"pgs"``; or ``"1-pcs"``, ``"1-pgs"`` or ``"eoc"``, which have a log scale.
    """
    checks.instance("curve", curve, Curve, "curve")
    measure = checks.choice("measure", measure, MEASURES)
    ax = style.axes(ax)
    entries = {}
    for n, label in enumerate(curve.labels):
        estimates = [getattr(comparison[n], measure.removeprefix("1-")) for comparison in curve]
        entries[label] = draw_band(ax, curve.budgets, estimates, measure, style.series(n))
    label_axes(ax, measure, style.literal(repr(curve[0][0].model), 60))
    style.legend(ax, entries)
    return ax
