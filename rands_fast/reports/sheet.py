"""A figure of one panel or several, on one vertical scale and with one legend."""

import io
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from rands_fast.drawing import style
from rands_fast.support import checks
from rands_fast.support.checks import InputError
from rands_fast.support.extras import require
from rands_fast.support.saving import write_whole

PAGE = 17.0  # centimetres across two columns of a journal
_INCH = 2.54
_NARROWEST_PANEL = 3.8  # centimetres
_LEGEND_LINE = 0.14  # inches


def _new_axes(count: int, width: float, is_shown: bool) -> list[Any]:
    rows = math.ceil(count / max(width // _NARROWEST_PANEL, 1))
    columns = math.ceil(count / rows)
    inches = width / _INCH
    height = rows * float(np.clip(0.7 * inches / columns + 0.4, 1.9, 3.6))
    make = require("matplotlib.pyplot", "plots").figure if is_shown else require("matplotlib.figure", "plots").Figure
    figure = make(figsize=(inches, height), layout="constrained")
    return [figure.add_subplot(rows, columns, n + 1) for n in range(count)]


class Sheet:
    """`ax` is the user's axes, or None for a new figure. One that is not to be shown is kept from pyplot."""

    def __init__(self, count: int, ax: Any, width: float | None, *, is_shown: bool = True) -> None:
        self._is_new = ax is None
        if ax is None:
            width = PAGE if width is None else checks.real("width, in centimetres,", width, 4, 100)
            ax = _new_axes(count, width, is_shown)
        elif width is not None:
            raise InputError("width is for a new figure; give it or ax, not both")
        self.axes = [style.axes(each) for each in self._one_for_each(count, ax)]
        for other in self.axes[1:]:
            if not other.get_shared_y_axes().get_siblings(other)[1:]:
                other.sharey(self.axes[0])

    @staticmethod
    def _one_for_each(count: int, ax: Any) -> list[Any]:
        given = list(np.ravel(ax))
        if len(given) != count:
            raise InputError(f"there are {count} panels, so ax must be as many axes; got {len(given)}")
        return given

    def label(self, across: str, up: str) -> None:
        """Once for each row of panels, and beneath each column."""
        boxes = [ax.get_position(original=True) for ax in self.axes]
        for ax, box in zip(self.axes, boxes, strict=True):
            if not any(other.y1 <= box.y0 and other.overlaps(box.translated(0, other.y0 - box.y0)) for other in boxes):
                ax.set_xlabel(style.literal(across))
            if box.x0 == min(other.x0 for other in boxes):
                ax.set_ylabel(style.literal(up))
            else:
                ax.tick_params(labelleft=False)

    def legend(self, entries: Sequence[tuple[str, Any]]) -> None:
        """Beneath all panels, if they fill a figure that can make room there."""
        if not entries:
            return
        first = self.axes[0]
        figure = first.figure
        names, handles = zip(*entries, strict=True)
        columns = style.legend_columns(names, figure.bbox.width / figure.dpi)
        if self._is_new and (len(self.axes) > 1 or style.is_narrow(first)):
            figure.set_figheight(figure.get_figheight() + _LEGEND_LINE * math.ceil(len(names) / columns))
        is_all_ours = len(figure.axes) == len(self.axes) and figure.figure.get_constrained_layout()
        if len(self.axes) > 1 and is_all_ours:
            texts = list(map(style.legend_text, names))
            figure.legend(handles, texts, loc="outside lower center", ncols=columns, **style.SMALL_LEGEND)
        else:
            style.legend(first, dict(entries))


def save(figure: Any, path: Path) -> None:
    kind = path.suffix[1:].lower()
    if kind not in ("pdf", "png", "svg", "eps"):
        raise InputError(f"cannot save {path}: end its name with .pdf, .png, .svg or .eps")
    out = io.BytesIO()
    figure.savefig(out, format=kind, dpi=300)
    write_whole(path, out.getvalue())
