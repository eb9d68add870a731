"""The result of `select` as a figure."""

from typing import Any

from rands_fast.engine.estimates import Z
from rands_fast.reports import style
from rands_fast.selection.result import MOST_ROWS, Selection, contenders_of


def selection(result: Selection, *, ax: Any = None) -> Any:
    """The contenders' means, with 95% intervals. Returns the axes."""
    ax = style.axes(ax)
    shown = contenders_of(result, MOST_ROWS)
    ax.errorbar(result.means[shown], range(len(shown)), xerr=Z * result.standard_errors[shown], fmt="o")
    ax.set_yticks(range(len(shown)), [style.literal(str(result.systems[i]), 30) for i in shown])
    ax.invert_yaxis()
    ax.set(xlabel=style.literal(f"{result.objective or 'mean'}, with 95% interval"))
    return ax
