"""The page on which a selection or a screening is handed over."""

from collections.abc import Sequence
from html import escape
from typing import NamedTuple

import numpy as np

from rands_fast._version import __version__
from rands_fast.drawing import html
from rands_fast.drawing.picture import ANSWER, Axis, Picture
from rands_fast.drawing.rows import cell
from rands_fast.guarantees.guarantee import Guarantee
from rands_fast.support.extras import MissingExtraError, require
from rands_fast.support.printing import Table

_ROWS = 15
_MOST_ROWS = 50  # if the answer has so many

_STYLE = """
body { max-width: 50rem; overflow-wrap: anywhere } h1 { font-size: 1.4rem; line-height: 1.3 } h2 { font-size: 1.1rem }
.warning { border-left: 4px solid #D55E00; padding: .3rem .7rem; background: #fdf1ea } .small { color: #555 }
.small, pre, table { font-size: 14px } pre { white-space: pre-wrap; background: #f4f4f4; padding: .7rem }
img, table { width: 100% } table { overflow-wrap: normal } th { text-align: left }
@media print { body { margin: 0 } img, tr, pre { break-inside: avoid } h2 { break-after: avoid } }
"""


class Listing(NamedTuple):
    heading: str
    table: Table
    key: str


class Account(NamedTuple):
    """What a page says of one result, besides its guarantee."""

    headline: str  # the answer, for somebody who knows no procedure
    method: str
    call: str  # that repeats it
    listing: Listing | None = None  # in place of the contenders
    compared: str = ""  # what the differences are, if it shows those in place of means


def _with_interval(axis: Axis, i: int) -> str:
    mean, low, high = (cell(float(values[i]), "low") for values in (axis.means, axis.low, axis.high))
    return mean if low == high or not mean else f"{mean} ({low}\xa0to\xa0{high})".replace("inf", "∞")


def _contenders(picture: Picture, counts: Sequence[int], compared: str) -> Listing:
    axes = [axis for axis in (picture.first, picture.second) if axis]
    shown = picture.contenders(int(np.clip(np.sum(picture.kinds == ANSWER), _ROWS, _MOST_ROWS)))
    rows = [
        [
            picture.names[i],
            picture.words[picture.kinds[i]],
            *(_with_interval(axis, i) for axis in axes),
            f"{counts[i]:,}",
        ]
        for i in shown
    ]
    table = Table(["system", "verdict", *(axis.name for axis in axes), "runs"], rows, labels=2)
    key = f"{len(rows):,} of {len(counts):,} systems"
    key += f". {compared}" if compared else f", with their means. In brackets: {picture.intervals}."
    return Listing("The contenders", table, key)


def _figure(picture: Picture) -> str:
    try:
        figures = require("matplotlib.figure", "plots")
    except MissingExtraError as error:
        return html.paragraph(f"No figure: {error}.", "small")
    is_short = picture.second is None and len(picture.names) < 8
    figure = figures.Figure(figsize=(6.4, 2.8 if is_short else 4.4), layout="constrained")
    picture.draw(figure.add_subplot())
    return html.image(figure, "The contenders, with their intervals")


def page(account: Account, guarantee: Guarantee, notes: Sequence[str], picture: Picture, counts: Sequence[int]) -> str:
    listing = account.listing or _contenders(picture, counts, account.compared)
    parts = [
        *(html.paragraph(sentence, "warning") for sentence in guarantee.guess.said()),
        html.paragraph(str(guarantee), "warning" if guarantee.doubts else ""),
        *(html.paragraph(note, "warning") for note in notes),
        _figure(picture),
        f'<h2>{listing.heading}</h2>\n<div class="scroll">{listing.table.html()}</div>',
        html.paragraph(listing.key, "small"),
        "<h2>How this was found</h2>",
        html.paragraph(f"{account.method} To repeat it, with rands-fast {__version__}:"),
        f"<pre>{escape(account.call)}</pre>",
    ]
    return html.document(account.headline, _STYLE, parts)
