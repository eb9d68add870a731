"""Figures against the budget."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rands_fast.drawing import style
from rands_fast.engine.curve import Curve, lines_of
from rands_fast.engine.estimates import Estimate
from rands_fast.engine.outcomes import LABELS
from rands_fast.procedures.labels import names_in_print
from rands_fast.reports.titles import title_of
from rands_fast.support import checks

MEASURES = {"pcs": "PCS", "pgs": "PGS", "1-pcs": "1 - PCS", "1-pgs": "1 - PGS", "eoc": "EOC"}
_ON_A_LOG_SCALE = ("1-pcs", "1-pgs", "eoc")
_MARKERS = 8  # on one line


def draw_band(
    ax: Any, budgets: Sequence[int], estimates: Sequence[Estimate], measure: str, look: dict[str, Any]
) -> Any:
    """Returns the line. On a log scale it breaks off where nothing was lost."""
    value, low, high = np.array([(each.value, each.low, each.high) for each in estimates]).T
    if measure.startswith("1-"):
        value, low, high = 1 - value, 1 - high, 1 - low
    if measure in _ON_A_LOG_SCALE:
        value, low, high = (np.where(value > 0, part, np.nan) for part in (value, low, high))
    ax.fill_between(budgets, low, high, color=look["color"], alpha=0.2, linewidth=0)
    return ax.plot(budgets, value, markevery=max(1, len(value) // _MARKERS), markersize=4, linewidth=1.3, **look)[0]


def label_axes(ax: Any, measure: str, title: str) -> None:
    ax.set(xlabel="budget", ylabel=(LABELS | MEASURES).get(measure) or style.literal(measure))
    style.title(ax, *title.split("\n"))
    if measure in _ON_A_LOG_SCALE and any(np.isfinite(line.get_ydata()).any() for line in ax.lines):
        ax.set_yscale("log")


def curve(curve: Curve, measure: str = "pcs", *, labels: Sequence[str] | None = None, ax: Any = None) -> Any:
    """A line for each procedure, with its 95% band.

    `measure` is ``"pcs"`` or ``"pgs"``; or ``"1-pcs"``, ``"1-pgs"`` or ``"eoc"``, which have a log scale; or
    a name that was recorded. `labels` replace the procedures' names.
    """
    checks.instance("curve", curve, Curve, "curve")
    is_recorded = any(measure in result.recorded for result in curve[-1])
    measure = measure if is_recorded else checks.choice("measure", measure, LABELS | MEASURES)
    lines = lines_of(curve, measure if is_recorded else measure.removeprefix("1-"))
    names = names_in_print([each.procedure for each in curve[-1]], labels)
    ax = style.axes(ax)
    entries = {}
    for n, (name, estimates) in enumerate(zip(names, lines, strict=True)):
        entries[name] = draw_band(ax, curve.budgets, estimates, measure, style.series(n))
    label_axes(ax, measure, title_of(curve[0][0].model))
    style.legend(ax, entries)
    return ax
