"""Error bars, and the arrows on estimates that are only bounds."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rands_fast.engine.estimates import Estimate
from rands_fast.support.extras import require

NONE_SEEN = "none seen: at most"
TRUNCATED = "truncated: at least"
_TURNS = {"up": 0, "right": -90, "down": 180}
_ARROW = [(0, 0.25), (0, 1), (-0.22, 0.68), (0, 1), (0.22, 0.68)]  # it starts outside the point's own marker
_ROOM = 0.15  # for it, as a share of the axis
_SIZE = 22  # points, twice the arrow's reach


def bars(estimates: Sequence[Estimate]) -> Any:
    """For `errorbar`. An open end has none."""
    lengths = [[each.value - each.low for each in estimates], [each.high - each.value for each in estimates]]
    return np.nan_to_num(lengths, posinf=0).clip(0)


def _arrow(direction: str, back: float = 0.0) -> Any:
    turn = require("matplotlib.transforms", "plots").Affine2D().translate(0, -back).rotate_deg(_TURNS[direction])
    return require("matplotlib.path", "plots").Path(_ARROW).transformed(turn)


def lower_bounds(ax: Any, x: Any, y: Any, is_cut: Sequence[bool], direction: str, colour: str) -> dict[str, Any]:
    """Arrows on the points whose runs were truncated, if any. Returns what the legend needs."""
    if not any(is_cut):
        return {}
    return {TRUNCATED: arrows(ax, np.compress(is_cut, x), np.compress(is_cut, y), direction, colour)}


def arrows(ax: Any, x: Any, y: Any, direction: str, colour: str) -> Any:
    """Returns a handle for the legend."""
    look = {"linestyle": "none", "fillstyle": "none", "markeredgewidth": 0.8}
    ax.plot(x, y, marker=_arrow(direction), markersize=_SIZE, color=colour, clip_on=False, in_layout=False, **look)
    if direction == "right":
        ax.margins(x=_ROOM)
    else:
        for sharing in ax.get_shared_y_axes().get_siblings(ax):
            sharing.margins(y=_ROOM)
    return ax.plot([], [], marker=_arrow(direction, back=0.625), markersize=8, color="0.2", **look)[0]
