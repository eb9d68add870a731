"""What all figures share."""

import functools
import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np

from rands_fast.support import latex
from rands_fast.support.extras import require

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
"""From Okabe and Ito's palette for colour-blind readers. Markers and dashes differ too."""
_MARKERS = "os^Dv<>PXh*"
_DASHES = ("-", "--", "-.", ":", (0, (7, 2)), (0, (4, 1, 1, 1, 1, 1)))
_TRUETYPE = 42
NARROW = 4.5  # inches for one panel, below which text is smaller and the legend stands beneath
_LETTERS_AN_INCH = 13
_SMALL_LETTERS_AN_INCH = 17
_HANDLE = 8  # a legend's sample of a line, with its gaps, in small letters
_MOST_ENTRIES_WITHIN = 5  # a longer legend would hide the data, so it stands beside them
SMALL_LEGEND: dict[str, Any] = {
    "fontsize": 7,
    "frameon": False,
    "handlelength": 3,
    "columnspacing": 1,
    "labelspacing": 0.3,
}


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


def inches(ax: Any) -> float:
    """Of the panel, with its labels."""
    place = ax.get_subplotspec()
    share = len(place.colspan) / place.get_gridspec().ncols if place else 1
    return float(share * ax.figure.bbox.width / ax.figure.dpi)


def is_narrow(ax: Any) -> bool:
    return inches(ax) < NARROW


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
    width = max(int(_LETTERS_AN_INCH * inches(ax)), 10)
    bound = (line.replace(" = ", "\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}") for line in lines)
    parts = (part.replace("\N{NO-BREAK SPACE}", " ") for line in bound for part in textwrap.wrap(line, width))
    wrapped = (literal(part, width) for part in parts)
    ax.set_title("\n".join(wrapped), fontsize=8 if is_narrow(ax) else 10)


def legend_text(text: str) -> str:
    return literal(f" {text}" if text.startswith("_") else text)  # Matplotlib hides those with _


def legend_columns(texts: Sequence[str], room: float) -> int:
    """For a small legend of the fewest lines that fits so many inches."""
    for lines in range(1, len(texts)):
        columns = np.array_split([len(text) + _HANDLE for text in texts], math.ceil(len(texts) / lines))
        if sum(map(max, columns)) <= _SMALL_LETTERS_AN_INCH * room:
            return len(columns)
    return 1


def legend(ax: Any, entries: dict[str, Any], **place: Any) -> None:
    """Each handle keeps its label, so that a figure of several panels can gather them."""
    for text, handle in entries.items():
        handle.set_label(legend_text(text))
    if not (place or is_narrow(ax)) and len(entries) > _MOST_ENTRIES_WITHIN:
        place = {"loc": "upper left", "bbox_to_anchor": (1, 1)}
    if place or not is_narrow(ax):
        ax.legend(
            handles=list(entries.values()),
            fontsize=7 if is_narrow(ax) else "small",
            frameon=False,
            handlelength=3,
            **place,
        )
        return
    transforms = require("matplotlib.transforms", "plots")
    beneath = transforms.offset_copy(ax.transAxes, ax.figure.figure, y=-26, units="points")
    if len(ax.figure.axes) == 1:  # then it can have the room beneath the labels too
        beneath = transforms.blended_transform_factory(ax.figure.transSubfigure, beneath)
        place = {"bbox_to_anchor": (0.5, 0), "ncols": legend_columns(list(entries), inches(ax))}
    else:
        place = {"bbox_to_anchor": (0.45, 0), "ncols": legend_columns(list(entries), 0.85 * inches(ax))}
    ax.legend(handles=list(entries.values()), loc="upper center", bbox_transform=beneath, **SMALL_LEGEND, **place)
