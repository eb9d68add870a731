"""What the notebooks share: their size, and the drawing of an estimate with its interval."""

import os

import rands_fast as rf
from rands_fast.drawing.style import series

FULL = os.environ.get("NOTEBOOK_SIZE", "full") == "full"
"""The one setting. The conclusions describe the full size; the small one only shows the outline."""
DELTA = 0.3


def size(full, small):
    return full if FULL else small


def normal(k, means="sc", variances="equal"):
    return rf.Normal(rf.configs.means(means, k, DELTA), rf.configs.variances(variances, k, DELTA))


def draw(ax, x, estimates, label, n):
    """Series number n: estimates against x, with their 95% intervals."""
    errors = [[e.value - e.low for e in estimates], [e.high - e.value for e in estimates]]
    ax.errorbar(x, [e.value for e in estimates], errors, label=label, capsize=2, markersize=4, **series(n))


def finish(ax, nominal=0.95, **settings):
    if nominal:
        ax.axhline(nominal, color="0.4", linestyle=":")
    ax.set(**settings)
    ax.grid(alpha=0.25)
    if ax.get_legend_handles_labels()[0] and ax is ax.figure.axes[0]:
        ax.legend(fontsize="small", frameon=False)
