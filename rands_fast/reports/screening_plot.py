"""The result of `screen` as a figure."""

from typing import Any

import numpy as np

from rands_fast.reports import style
from rands_fast.screening.screen import Screening

_MOST_NAMED = 40


def screening(result: Screening, *, ax: Any = None) -> Any:
    """Each system's mean with its own 95% interval, best first, marked as kept or screened out. Returns the axes."""
    from scipy.special import stdtrit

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
