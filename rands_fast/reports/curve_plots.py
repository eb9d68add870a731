"""Figures against the budget."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rands_fast.drawing import style
from rands_fast.engine.curve import Curve, lines_of
from rands_fast.engine.estimates import Bound, Estimate, pics_of
from rands_fast.engine.outcomes import LABELS, RECORDED
from rands_fast.procedures.labels import names_in_print
from rands_fast.reports import marks, scales
from rands_fast.reports.titles import COMPLEMENTS, outcome_label, title_of
from rands_fast.support import checks

MEASURES = ("pcs", "pgs", *COMPLEMENTS, "eoc", "pcs_e", "pcs_min")
_ON_A_LOG_SCALE = (*COMPLEMENTS, "eoc")
_MARKERS = 8  # on one line


def draw_band(
    ax: Any, budgets: Sequence[int], estimates: Sequence[Estimate], measure: str, look: dict[str, Any]
) -> tuple[Any, dict[str, Any]]:
    """Returns the line, and the legend's entries for any marks.

    On a log scale the line breaks off where nothing was lost, and the upper bound stands there.
    """
    value, low, high = np.array([(each.value, each.low, each.high) for each in estimates]).T
    is_unseen = (value <= 0) & (high > 0) & (measure in _ON_A_LOG_SCALE)
    is_cut = np.array([isinstance(each, Bound) for each in estimates])
    step = max(1, len(value) // _MARKERS)
    seen = np.where(value > 0, value, np.nan) if measure in _ON_A_LOG_SCALE else value
    top = np.where(is_cut | np.isnan(seen), seen, high)
    ax.fill_between(budgets, low, top, color=look["color"], alpha=0.2, linewidth=0)
    line = ax.plot(budgets, seen, markevery=step, markersize=4, linewidth=1.3, **look)[0]
    notes = marks.lower_bounds(ax, budgets[::step], value[::step], is_cut[::step].tolist(), "up", look["color"])
    if is_unseen.any():
        bounds = np.compress(is_unseen, budgets)[::step], high[is_unseen][::step]
        ax.plot(*bounds, markersize=4, **look | {"linestyle": "none"})
        notes[marks.NONE_SEEN] = marks.arrows(ax, *bounds, "down", look["color"])
    return line, notes


def label_axes(ax: Any, measure: str, title: str) -> None:
    ax.set(xlabel="budget", ylabel=style.literal(outcome_label(measure)))
    style.title(ax, *title.split("\n"))
    scales.thousands(ax.xaxis)
    drawn = [y for line in ax.lines for y in line.get_ydata() if y > 0]
    if drawn and measure in COMPLEMENTS:
        scales.errors(ax, min(drawn))
    elif drawn and measure in _ON_A_LOG_SCALE:
        scales.logarithmic(ax, "y")


def curve(
    curve: Curve, measure: str = "pcs", *, y: str | None = None, labels: Sequence[str] | None = None, ax: Any = None
) -> Any:
    """A line for each procedure, with its 95% band.

    `measure` is ``"pcs"`` or ``"pgs"``; or ``"error"``, which is 1 - PCS, ``"1-pgs"`` or ``"eoc"``, which have a log
    scale; or a name that was recorded. `labels` replace the procedures' names.

    Parameters
    ----------
    y
        Another name for `measure`, as in `sweep`.
    """
    checks.instance("curve", curve, Curve, "curve")
    measure = measure if y is None else y
    is_recorded = any(measure in result.recorded for result in curve[-1])
    measure = measure if is_recorded else checks.choice("measure", measure, dict.fromkeys([*LABELS, *MEASURES]))
    if measure in COMPLEMENTS and not is_recorded:
        lines = [list(map(pics_of, line)) for line in lines_of(curve, COMPLEMENTS[measure])]
    else:
        lines = lines_of(curve, measure)
    names = names_in_print([each.procedure for each in curve[-1]], labels)
    ax = style.axes(ax)
    entries = {}
    notes: dict[str, Any] = {}
    drawn = RECORDED + measure if is_recorded else measure  # a user's "error" is not ours
    for n, (name, estimates) in enumerate(zip(names, lines, strict=True)):
        entries[name], marked = draw_band(ax, curve.budgets, estimates, drawn, style.series(n))
        notes |= marked
    label_axes(ax, drawn, title_of(curve[0][0].model))
    style.legend(ax, entries | notes)
    return ax
