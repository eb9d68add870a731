"""What all figures share."""

from typing import Any

from rands_fast.support.extras import require

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
"""From Okabe and Ito's palette for colour-blind readers. Markers and dashes differ too."""
_MARKERS = "os^Dv<>PXh*"
_DASHES = ("-", "--", "-.")


def series(n: int) -> dict[str, Any]:
    return {
        "color": COLOURS[n % len(COLOURS)],
        "marker": _MARKERS[n % len(_MARKERS)],
        "linestyle": _DASHES[n // len(COLOURS) % 3],
    }


def axes(ax: Any) -> Any:
    if ax is None:
        ax = require("matplotlib.pyplot", "plots").subplots(figsize=(6.4, 4.2), layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(alpha=0.25)
    return ax


def literal(text: str, width: int = 70) -> str:
    """Users' text, kept from being read as mathematics."""
    return (text if len(text) <= width else text[: width - 3] + "...").replace("$", r"\$")


def legend(ax: Any, entries: dict[str, Any], **place: Any) -> None:
    """Each handle keeps its label, so that a figure of several panels can gather them."""
    for text, handle in entries.items():
        handle.set_label(literal(f" {text}" if text.startswith("_") else text))  # Matplotlib hides those with _
    ax.legend(fontsize="small", frameon=False, **place)
