"""The result of `screen` as a figure."""

from typing import Any

import numpy as np

from rands_fast.reports import style
from rands_fast.screening.result import Screening
from rands_fast.support import checks
from rands_fast.support.constraints import parse

_MOST_NAMED, _MOST_LABELLED = 40, 12


def _against_a_constraint(result: Screening, text: str, ax: Any) -> Any:
    from scipy.special import stdtrit

    [constraint], entries = parse(text), {}
    measure, is_kept = result.measures[constraint.measure], np.isin(result.systems, result.kept)
    across, up = measure.margins(0.025), stdtrit(result.counts - 1, 0.975) * result.standard_errors
    for n, word in enumerate(("feasible", "undecided", "infeasible")):
        if (some := np.array(result.status) == word).any():
            look = style.series(n) | {"linestyle": "none", "markersize": 5, "elinewidth": 0.8}
            entries[f"{word} ({some.sum():,})"] = ax.errorbar(
                measure.means[some], result.means[some], up[some], across[some], **look
            )
    for i in np.flatnonzero(is_kept) if is_kept.sum() <= _MOST_LABELLED else ():
        place, name = (measure.means[i], result.means[i]), style.literal(result.systems[i], 30)
        ax.annotate(name, place, (4, 4), textcoords="offset points", fontsize="x-small")
    entries[style.literal(text)] = ax.axvline(constraint.limit, color="black", linestyle="--", linewidth=1)
    ax.set(
        xlabel=style.literal(f"{constraint.measure}, with 95% interval"), ylabel=style.literal(str(result.objective))
    )
    style.legend(ax, entries)
    return ax


def screening(result: Screening, *, ax: Any = None, constraint: int = 0) -> Any:
    """Each system's mean with its own 95% interval, best first, marked as kept or screened out. Returns the axes.

    Under constraints it draws the objective against the one of that number, and names the systems that are kept.
    """
    from scipy.special import stdtrit

    checks.instance("result", result, Screening, "screen")
    if result.constraints:
        number = checks.whole("constraint", constraint, 0, len(result.constraints) - 1)
        return _against_a_constraint(result, result.constraints[number], style.axes(ax))
    ax, entries = style.axes(ax), {}
    order = np.argsort(result.means if result.minimize else -result.means, kind="stable")
    half, few = stdtrit(result.counts - 1, 0.975) * result.standard_errors, len(order) <= _MOST_NAMED
    for n, (words, wanted) in enumerate((("could be the best", True), ("screened out", False))):
        places = np.flatnonzero(np.isin(result.systems, result.kept)[order] == wanted)
        if len(places):
            look = style.series(n) | {
                "linestyle": "none",
                "markersize": 5 if few else 2,
                "elinewidth": 1.2 if few else 0.3,
            }
            entries[f"{words} ({len(places):,})"] = ax.errorbar(
                places + 1, result.means[order[places]], half[order[places]], **look
            )
    if few:
        names = [style.literal(result.systems[i], 20) for i in order]
        ax.set_xticks(range(1, len(order) + 1), names, rotation=90 if sum(map(len, names)) > 50 else 0)
    ax.set(xlabel="systems, best mean first", ylabel="mean, with 95% interval")
    style.legend(ax, entries)
    return ax
