"""The figure of a selection or a screening: the contenders on one measure, or all systems on two."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rands_fast.drawing import style
from rands_fast.support.checks import Array

ANSWER, OPEN, OUT, INFEASIBLE = range(4)
BOUNDS = "the bounds that the verdicts rest on"
OWN_INTERVALS = "each mean's own 95% interval"
_LOOKS = (
    {"color": style.COLOURS[0], "marker": "o", "zorder": 4},
    {"color": style.COLOURS[4], "marker": "s", "zorder": 3},
    {"color": "0.6", "marker": "^", "zorder": 2},
    {"color": style.COLOURS[1], "marker": "x", "zorder": 1},
)
_MOST_IN_A_LIST = 15
_MOST_LABELLED = 8
_MOST_WITH_BARS = 25  # beyond these contenders, a system is a faint dot
_LONGEST_BAR = 1.5  # median widths, beyond which a difference's bar runs off the figure
_MARGIN = 0.12  # of the contenders' range, on each side


@dataclass(frozen=True)
class Axis:
    name: str
    means: Array
    low: Array
    high: Array
    limit: float | None = None
    tolerance: float = 0.0  # where the verdicts go by one
    is_a_difference: bool = False  # from the answer, and not a mean

    def without_a_limit(self) -> "Axis":
        return replace(self, limit=None, tolerance=0.0)

    def bars(self, some: Any, reach: float) -> Array:
        """An interval without an end goes so far."""
        lengths = np.array([self.means[some] - self.low[some], self.high[some] - self.means[some]])
        return np.asarray(np.nan_to_num(lengths, nan=reach).clip(0, reach))

    def span(self, some: Any) -> tuple[float, float]:
        """That holds those systems, and the limit. A pair that shares few runs must not dwarf the others."""
        limit = [] if self.limit is None else [self.limit]
        means = self.means[some]
        ends = np.array([self.low[some], self.high[some]])
        widths = np.ptp(ends[:, np.isfinite(ends).all(axis=0)], axis=0)
        if self.is_a_difference and widths.any():
            reach = _LONGEST_BAR * np.median(widths[widths > 0])
            ends = np.where(np.isfinite(ends), ends.clip(means - reach, means + reach), np.nan)
        values = np.r_[means, ends.ravel(), limit]
        values = values[np.isfinite(values)]
        low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
        margin = _MARGIN * (high - low) or 0.5
        return low - margin, high + margin


@dataclass(frozen=True)
class Picture:
    names: Sequence[str]
    kinds: Array  # ANSWER, OPEN, OUT or INFEASIBLE
    words: tuple[str, str, str, str]  # for those
    order: Sequence[int]  # the systems that matter most come first
    intervals: str  # what they are
    first: Axis
    second: Axis | None = None
    front: Sequence[int] = ()  # along the first measure

    def contenders(self, most: int) -> list[int]:
        """The first so many. Of a longer front, as many from end to end."""
        if len(self.front) <= most:
            return list(self.order[:most])
        return [self.front[n] for n in np.linspace(0, len(self.front) - 1, most).round().astype(int).tolist()]

    def _entry(self, kind: int) -> str:
        return f"{self.words[kind]} ({np.count_nonzero(self.kinds == kind):,})"

    def _as_a_list(self, ax: Any) -> dict[str, Any]:
        shown = np.array(self.order[:_MOST_IN_A_LIST])
        low, high = self.first.span(shown)
        entries = {}
        for kind in np.unique(self.kinds[shown]).tolist():
            rows = np.flatnonzero(self.kinds[shown] == kind)
            bars = self.first.bars(shown[rows], high - low)
            look: Any = _LOOKS[kind]
            entries[self._entry(kind)] = ax.errorbar(self.first.means[shown[rows]], rows, None, bars, ls="none", **look)
        if self.first.is_a_difference:
            ax.axvline(0, color="0.75", linewidth=0.8, zorder=0)
        ax.set_yticks(range(len(shown)), [style.literal(self.names[i], 34) for i in shown], fontsize="small")
        ax.set(xlabel=style.literal(self.first.name), xlim=(low, high), ylim=(len(shown) - 0.5, -0.5))
        return entries

    def _as_a_plane(self, ax: Any, across: Axis) -> dict[str, Any]:
        up = self.first
        has_bars = np.isin(np.arange(len(self.names)), self.contenders(_MOST_WITH_BARS))
        in_view = np.array(self.order)[: max(_MOST_LABELLED, int(np.count_nonzero(self.kinds == ANSWER)))]
        ax.set(xlim=across.span(in_view), ylim=up.span(in_view))
        entries = {}
        for kind in np.unique(self.kinds).tolist():
            look: Any = _LOOKS[kind] | {"linestyle": "none"}
            near = has_bars & (self.kinds == kind)
            far = ~has_bars & (self.kinds == kind)
            ax.plot(across.means[far], up.means[far], markersize=3, alpha=0.5, **look)
            bars = up.bars(near, np.ptp(ax.get_ylim())), across.bars(near, np.ptp(ax.get_xlim()))
            entries[self._entry(kind)] = ax.errorbar(
                across.means[near], up.means[near], *bars, markersize=5, elinewidth=0.8, **look
            )
        if front := list(self.front):
            ax.plot(across.means[front], up.means[front], color=style.COLOURS[0], linewidth=0.8, linestyle=":")
        if across.limit is not None:
            entries[f"limit, {across.limit:g}"] = ax.axvline(across.limit, color="black", linestyle="--", linewidth=1)
        if across.limit is not None and across.tolerance:
            band = across.limit - across.tolerance, across.limit + across.tolerance
            entries[f"tolerance, ±{across.tolerance:g}"] = ax.axvspan(*band, color="0.92", zorder=0)
        ax.set(xlabel=style.literal(across.name), ylabel=style.literal(up.name))
        labelled = self.contenders(min(len(in_view), 2 * _MOST_LABELLED))
        self._label(ax, across, [i for i in labelled if np.isfinite(up.means[i] + across.means[i])])
        return entries

    def _label(self, ax: Any, across: Axis, systems: list[int]) -> None:
        """In a column at the right, in the order of their heights, so that none hides another."""
        systems = sorted(systems, key=lambda i: (self.first.means[i], -across.means[i]))
        heights = np.linspace(0, 1, len(systems) + 2)[1:-1]
        for i, height in zip(systems, heights, strict=True):
            ax.annotate(
                style.literal(self.names[i], 34),
                (across.means[i], self.first.means[i]),
                (1.02, height),
                textcoords="axes fraction",
                va="center",
                fontsize="x-small",
                fontweight="bold" if self.kinds[i] == ANSWER else "normal",
                arrowprops={"arrowstyle": "-", "color": "0.75", "linewidth": 0.5, "relpos": (0, 0.5), "zorder": 0},
            )

    def draw(self, ax: Any) -> Any:
        ax = style.axes(ax)
        entries = self._as_a_list(ax) if self.second is None else self._as_a_plane(ax, self.second)
        style.legend(ax, entries, loc="lower left", bbox_to_anchor=(0, 1), ncols=1 if style.is_narrow(ax) else 2)
        ax.annotate(
            style.literal(f"Bars: {self.intervals}", 200),
            (0.5, 0),
            (0, -3),
            xycoords=ax.xaxis.label,
            textcoords="offset points",
            ha="center",
            va="top",
            fontsize="x-small",
            color="0.35",
        )
        return ax
