"""What all figures share."""

import functools
import textwrap
from typing import Any

from rands_fast.support import latex
from rands_fast.support.extras import require

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
"""From Okabe and Ito's palette for colour-blind readers. Markers and dashes differ too."""
_MARKERS = "os^Dv<>PXh*"
_DASHES = ("-", "--", "-.", ":", (0, (7, 2)), (0, (4, 1, 1, 1, 1, 1)))
_TRUETYPE = 42
_NARROW = 4.5  # inches for one panel, below which text is smaller and the legend stands beneath
_LETTERS_AN_INCH = 13


def series(n: int) -> dict[str, Any]:
    return {
        "color": COLOURS[n % len(COLOURS)],
        "marker": _MARKERS[n % len(_MARKERS)],
        "linestyle": _DASHES[n % len(_DASHES)],
    }


def _save_with_truetype(figure: Any, fname: Any, **options: Any) -> None:
    """Matplotlib's default is Type 3, which journals refuse, and it reads that setting only as it saves.

    A `PdfPages` reads it again as it closes, for all its pages, and loses letters if it has changed. So there the
    user's own setting stands.
    """
    is_a_page = isinstance(fname, require("matplotlib.backends.backend_pdf", "plots").PdfPages)
    fonts = {} if is_a_page else {"pdf.fonttype": _TRUETYPE, "ps.fonttype": _TRUETYPE}
    with require("matplotlib", "plots").rc_context(fonts):
        type(figure).savefig(figure, fname, **options)


def _inches(ax: Any) -> float:
    """Of the panel, with its labels."""
    place = ax.get_subplotspec()
    share = len(place.colspan) / place.get_gridspec().ncols if place else 1
    return float(share * ax.figure.bbox.width / ax.figure.dpi)


def is_narrow(ax: Any) -> bool:
    return _inches(ax) < _NARROW


def axes(ax: Any) -> Any:
    if ax is None:
        ax = require("matplotlib.pyplot", "plots").subplots(figsize=(6.4, 4.2), layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(alpha=0.25)
    figure = ax.figure.figure  # the whole, if that is a part
    figure.savefig = functools.partial(_save_with_truetype, figure)
    if is_narrow(ax):
        ax.tick_params(which="both", labelsize=7)
        ax.xaxis.label.set_fontsize(8)
        ax.yaxis.label.set_fontsize(8)
    return ax


def shortened(text: str, width: int) -> str:
    return text if len(text) <= width else text[: width - 3] + "..."


def literal(text: str, width: int = 70) -> str:
    """Text that is drawn as it stands, also where TeX sets it. All but plain words must pass through here, once."""
    text = shortened(text, width)
    return latex.escape(text) if require("matplotlib", "plots").rcParams["text.usetex"] else text.replace("$", r"\$")


def title(ax: Any, *lines: str) -> None:
    """Of plain text."""
    width = max(int(_LETTERS_AN_INCH * _inches(ax)), 10)
    wrapped = (literal(part, width) for line in lines for part in textwrap.wrap(line, width))
    ax.set_title("\n".join(wrapped), fontsize=8 if is_narrow(ax) else 10)


def legend(ax: Any, entries: dict[str, Any], **place: Any) -> None:
    """Each handle keeps its label, so that a figure of several panels can gather them."""
    for text, handle in entries.items():
        handle.set_label(literal(f" {text}" if text.startswith("_") else text))  # Matplotlib hides those with _
    if place or not is_narrow(ax):
        ax.legend(fontsize=7 if is_narrow(ax) else "small", frameon=False, handlelength=3, **place)
        return
    transforms = require("matplotlib.transforms", "plots")
    beneath = transforms.offset_copy(ax.transAxes, ax.figure.figure, y=-26, units="points")
    columns = 2 if 2 * (max(map(len, entries), default=0) + 6) < 1.15 * _LETTERS_AN_INCH * _inches(ax) else 1
    place = {"loc": "upper center", "bbox_to_anchor": (0.45, 0), "bbox_transform": beneath, "ncols": columns}
    ax.legend(fontsize=7, frameon=False, handlelength=3, columnspacing=1, labelspacing=0.3, **place)
