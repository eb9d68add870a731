"""Figures of one simulation, and of one comparison."""

import inspect
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np

from rands_fast.drawing import style
from rands_fast.drawing.findings import draw
from rands_fast.engine.comparison import Comparison
from rands_fast.engine.outcomes import LABELS
from rands_fast.engine.result import Result, details_of
from rands_fast.engine.tally import bin_range
from rands_fast.procedures.labels import names_in_print
from rands_fast.reports import marks
from rands_fast.reports.titles import title_of
from rands_fast.selection.result import Selection
from rands_fast.support import checks


def result(result: Result | Selection, *, labels: Sequence[str] | None = None, ax: Any = None) -> Any:
    """The share of macro-replications that ended within so many observations, with its 95% band.

    For what `select` returns, it draws the contenders with their intervals.
    """
    if isinstance(result, Selection):
        return draw(result, ax)
    checks.instance("result", result, Result, "simulate or select")
    ax = style.axes(ax)
    histogram = details_of(result).tally.histogram
    n = result.macroreps
    bins = histogram.bins
    totals = [bin_range(index)[1] for index in [bins[0], *bins.tolist()]]
    share = np.r_[0, np.cumsum(histogram.counts)] / n
    band = np.sqrt(np.log(2 / 0.05) / (2 * n))  # the DKW inequality
    entries = {"ended, with a 95% band": ax.step(totals, share, where="post", color=style.COLOURS[0])[0]}
    ax.fill_between(totals, (share - band).clip(0), (share + band).clip(0, 1), step="post", alpha=0.25)
    entries[f"REP {result.rep}"] = ax.axvline(result.rep.value, color=style.COLOURS[1], linestyle="--")
    measure = details_of(result).claim.measure or "pcs"
    name = names_in_print([result.procedure], labels)[0]
    ax.set(xlabel="observations", ylabel=f"share of {n:,} runs")
    style.title(
        ax, f"{style.shortened(name, 70)}: {title_of(result.model)}", f"{LABELS[measure]} {getattr(result, measure)}"
    )
    style.legend(ax, entries)
    return ax


def comparison(comparison: Comparison, *, labels: Sequence[str] | None = None, ax: Any = None) -> Any:
    """Each procedure's PCS against its REP, with 95% intervals; PGS if no system leads by δ."""
    checks.instance("comparison", comparison, Comparison, "compare")
    ax = style.axes(ax)
    entries = {}
    measure = (
        "pgs"
        if any(
            details_of(each).claim.too_close or (details_of(each).claim.measure == "pgs" and each.pgs != each.pcs)
            for each in comparison
        )
        else "pcs"
    )
    names = names_in_print([each.procedure for each in comparison], labels)
    for n, each in enumerate(comparison):
        rep = each.rep
        share = getattr(each, measure)
        claim = details_of(each).claim
        kind = "void" if claim.measure and claim.is_void else each.guarantee
        look = style.series(n) | {"linestyle": "none", "elinewidth": 0.8, "capsize": 2}
        point = ax.errorbar(rep.value, share.value, marks.bars([share]), marks.bars([rep]), **look)
        entries[names[n] if labels else f"{names[n]} ({kind})"] = point.lines[0]  # bars would hide its marker there
    for n, each in enumerate(comparison):
        place = [each.rep.value], [getattr(each, measure).value]
        entries |= marks.lower_bounds(ax, *place, [each.truncated > 0], "right", style.series(n)["color"])
    for level in {details_of(each).claim.level for each in comparison}:
        entries["nominal 1 - α"] = ax.axhline(level, color="0.4", linestyle=":")
    ax.set(xlabel="observations, REP", ylabel=LABELS[measure])
    style.title(ax, title_of(comparison[0].model))
    ax.set_xlim(left=0)
    style.legend(ax, entries)
    return ax


def _spread(result: Result) -> dict[str, float]:
    quantiles = {"whislo": 0.05, "q1": 0.25, "med": 0.5, "q3": 0.75, "whishi": 0.95}
    return {name: result.rep_quantile(q).value for name, q in quantiles.items()}


def stopping_times(comparison: Comparison, *, labels: Sequence[str] | None = None, ax: Any = None) -> Any:
    """The spread of each procedure's total of observations, and the lower bound where it applies.

    A box has the quartiles, its whiskers the 5% and 95% quantiles, and the point is REP with its 95% interval.
    """
    checks.instance("comparison", comparison, Comparison, "compare")
    names = names_in_print([each.procedure for each in comparison], labels)
    ax = style.axes(ax)
    places = range(len(comparison))
    lying = {"orientation": "horizontal"} if "orientation" in inspect.signature(ax.bxp).parameters else {"vert": False}
    boxes = [_spread(each) for each in comparison]
    ax.bxp(boxes, places, widths=0.55, showfliers=False, medianprops={"color": "black"}, **lying)
    reps = [each.rep for each in comparison]
    errors = marks.bars(reps)
    entries = {"REP": ax.errorbar([rep.value for rep in reps], places, xerr=errors, fmt="o", markersize=4)}
    is_cut = [each.truncated > 0 for each in comparison]
    entries |= marks.lower_bounds(ax, [rep.value for rep in reps], places, is_cut, "right", style.COLOURS[0])
    for bound in {each.lower_bound for each in comparison if each.lower_bound}:
        entries["lower bound"] = ax.axvline(bound, color=style.COLOURS[1], linestyle="--")
    ax.set_yticks(places, [style.literal(textwrap.fill(name, 18)) for name in names])
    ax.invert_yaxis()
    ax.set(xlabel="observations until it stops", xlim=(0, None))
    style.title(ax, title_of(comparison[0].model))
    style.legend(ax, entries)
    return ax
