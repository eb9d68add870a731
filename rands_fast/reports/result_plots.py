"""Figures of one simulation, and of one comparison."""

from typing import Any

import numpy as np

from rands_fast.drawing import style
from rands_fast.drawing.findings import draw
from rands_fast.engine.comparison import Comparison
from rands_fast.engine.estimates import Estimate
from rands_fast.engine.outcomes import LABELS
from rands_fast.engine.result import Result, details_of
from rands_fast.engine.tally import bin_range
from rands_fast.selection.result import Selection
from rands_fast.support import checks
from rands_fast.support.checks import counted


def _errors(estimate: Estimate) -> Any:
    return np.nan_to_num([[estimate.value - estimate.low], [estimate.high - estimate.value]], posinf=0).clip(0)


def result(result: Result | Selection, *, ax: Any = None) -> Any:
    """The share of macro-replications that ended within so many observations, with its 95% band. Returns the axes.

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
    share, band = np.r_[0, np.cumsum(histogram.counts)] / n, np.sqrt(np.log(2 / 0.05) / (2 * n))  # the DKW inequality
    entries = {"ended, with a 95% band": ax.step(totals, share, where="post", color=style.COLOURS[0])[0]}
    ax.fill_between(totals, (share - band).clip(0), (share + band).clip(0, 1), step="post", alpha=0.25)
    entries[f"REP {result.rep}"] = ax.axvline(result.rep.value, color=style.COLOURS[1], linestyle="--")
    measure = details_of(result).claim.measure or "pcs"
    title = (
        f"{style.literal(repr(result.procedure))}, k = {result.model.k:,}\n{LABELS[measure]} {getattr(result, measure)}"
    )
    ax.set(xlabel="observations", ylabel=f"share of {counted(n, 'macro-replication')}", title=title)
    style.legend(ax, entries)
    return ax


def comparison(comparison: Comparison, *, ax: Any = None) -> Any:
    """Each procedure's PCS against its REP, with 95% intervals; PGS if no system leads by δ. Returns the axes."""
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
    for n, each in enumerate(comparison):
        rep, share = each.rep, getattr(each, measure)
        claim = details_of(each).claim
        kind = "void" if claim.measure and claim.is_void else each.guarantee
        entries[f"{n} {style.literal(comparison.labels[n])} ({kind})"] = ax.errorbar(
            rep.value, share.value, _errors(share), _errors(rep), capsize=2, **style.series(n) | {"linestyle": "none"}
        )
    for level in {details_of(each).claim.level for each in comparison}:
        entries["nominal 1 - α"] = ax.axhline(level, color="0.4", linestyle=":")
    ax.set(xlabel="observations, REP", ylabel=LABELS[measure], title=style.literal(repr(comparison[0].model), 60))
    ax.set_xlim(left=0)
    style.legend(ax, entries)
    return ax
