"""Scales and ticks that can be read at the width of a journal's column."""

import itertools
import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np

from rands_fast.drawing import style
from rands_fast.support.extras import require

_PLAIN = (1e-3, 1e6)  # the range beyond which a logarithmic axis shows powers of ten
_BELOW_THE_LEAST = 8  # the bar of a single error would take 1.6 decades, so it runs off the axis instead
_NEARLY_LINEAR = 0.7  # decades, up to which its ticks are evenly spaced numbers
_ABOUT_A_DECADE = 1.2  # up to which it has ticks at 2, 3, 5 and 7
_FEW_DECADES = 2.8  # up to which it has ticks at 2 and 5 too


def _plain(value: float, _: Any = None) -> str:
    return style.literal(f"{value:,.10g}".replace("-", "−"))


def _letters_across(ax: Any) -> float:
    """Of tick labels, within the frame."""
    margin = 0.55 if style.inches(ax) > 2.5 else 0.3
    return (style.inches(ax) - margin) * (16 if style.is_narrow(ax) else 11)


def thousands(axis: Any) -> None:
    axis.set_major_formatter(_plain)
    if axis.axis_name == "x":
        widest = len(f"{axis.get_view_interval()[1]:,.0f}")
        bins = int(np.clip(_letters_across(axis.axes) // (widest + 3), 2, 8))
        axis.set_major_locator(require("matplotlib.ticker", "plots").MaxNLocator(bins, steps=[1, 2, 5, 10]))


def logarithmic(ax: Any, name: str) -> None:
    """Call it once all is drawn."""
    ax.set(**{f"{name}scale": "log"})
    _logarithmic_ticks(ax, name)


def errors(ax: Any, least: float) -> None:
    """A logarithmic vertical axis that ends at 1, and not far below the least value drawn."""
    ax.set_yscale("log")
    low, high = ax.get_ylim()
    ax.set_ylim(max(low, least / _BELOW_THE_LEAST), min(high, 1.05))
    _logarithmic_ticks(ax, "y")


def _logarithmic_ticks(ax: Any, name: str) -> None:
    ticker = require("matplotlib.ticker", "plots")
    axis = getattr(ax, f"{name}axis")
    low, high = axis.get_view_interval()
    decades = math.log10(high / low)
    has_room = name == "y" or _letters_across(ax) > 3 * decades * (len(f"{high:,.0f}") + 2)
    if decades < _NEARLY_LINEAR and name == "y":
        axis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 5, 10], min_n_ticks=3))
    elif decades < _ABOUT_A_DECADE and name == "y":
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 3, 5, 7)))
    elif decades < _FEW_DECADES and has_room:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    is_plain = _PLAIN[0] / 2 < low and high < _PLAIN[1] and (has_room or _letters_across(ax) > 8 * decades)
    every_label = ticker.LogFormatterSciNotation(minor_thresholds=(math.inf, math.inf))
    axis.set_major_formatter(_plain if is_plain else every_label)
    axis.set_minor_formatter(ticker.NullFormatter())


def _narrowest_gap(places: Any) -> float:
    return float(np.diff(places).min() / np.ptp(places))


def ticks_at(ax: Any, values: Sequence[float], words: Sequence[str]) -> None:
    """At the rising values, if there is room. The axis is logarithmic if that spreads them more evenly."""
    places = np.array(values, float)
    is_logarithmic = len(places) > 2 and places[-1] >= 8 * places[0] > 0
    is_logarithmic = is_logarithmic and _narrowest_gap(np.log(places)) > _narrowest_gap(places)
    if is_logarithmic:
        logarithmic(ax, "x")
        places = np.log(places)
    gaps = np.diff(places) / (1.1 * np.ptp(places) or 1) * _letters_across(ax)
    if all(gap > (len(a) + len(b)) / 2 + 0.3 for gap, (a, b) in zip(gaps, itertools.pairwise(words), strict=True)):
        ax.set_xticks(values, list(map(style.literal, words)))
        ax.set_xticks([], minor=True)
    elif not is_logarithmic:
        thousands(ax.xaxis)


def categories(ax: Any, words: Sequence[str]) -> None:
    room = max(int(_letters_across(ax) / len(words)) - 1, 1)
    if all(len(word) <= room for each in words for word in each.split()):
        ax.set_xticks(range(len(words)), [style.literal(textwrap.fill(each, room)) for each in words])
    else:
        slanted = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
        ax.set_xticks(range(len(words)), [style.literal(each, 28) for each in words], **slanted)
    ax.set_xlim(-0.5, len(words) - 0.5)
