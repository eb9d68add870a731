"""A study's cells as lines in panels: checked, drawn and captioned."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rands_fast.drawing import style
from rands_fast.engine.estimates import Estimate
from rands_fast.reports import captions, marks, results, scales, titles
from rands_fast.reports.cells import NAMED, Cell, Cells, differs, follows, grouped, is_number, values_on
from rands_fast.reports.sheet import Sheet
from rands_fast.support.checks import InputError

_MOST_LINES = 22
_MOST_PANELS = 24
_WIDE_RANGE = 30  # of the largest cost to the least, from which its axis is logarithmic


def _estimates(line: Sequence[Cell], name: str) -> list[Estimate]:
    return [results.estimate(cell.row, name) for cell in line]


def _is_promised(cell: Cell, y: str) -> bool:
    """Whether the promise bears on that outcome. PGS is at least PCS, and under slippage they are one."""
    promised = results.claim_of(cell.row).measure
    drawn = titles.COMPLEMENTS.get(y, y)
    if promised is None or promised == drawn:
        return promised is not None
    are_alike = {promised, drawn} == {"pcs", "pgs"}
    return are_alike and (drawn == "pgs" or results.repeats_pcs(cell.row, "pgs"))


@dataclass(frozen=True)
class Sweep:
    """A figure whose axes are sorted out. Its lines run along `x`, or, if that is None, each along its own dial."""

    cells: Cells
    x: str | None
    y: str
    lines: list[str]
    panels: list[str]
    dials: dict[str, str]  # by procedure

    def _along(self, line: Sequence[Cell]) -> str:
        return self.x or self.dials.get(line[0].at["procedure"], "procedure")

    def _lines_in(self, cells: Sequence[Cell]) -> list[list[Cell]]:
        """A procedure's dial does not part its line, though another's lines may differ in it."""
        found = []
        for own in grouped(cells, ["procedure"] if self.dials or "procedure" in self.lines else []):
            found += grouped(own, self._line_axes(own))
        return found

    def _line_axes(self, line: Sequence[Cell]) -> list[str]:
        procedure = line[0].at["procedure"]
        idle = [
            axis for axis in self.dials.values() if axis == self.dials.get(procedure) or self._is_fixed(axis, procedure)
        ]
        return [axis for axis in self.lines if axis not in idle]

    def _is_fixed(self, axis: str, procedure: str) -> bool:
        return not differs((cell for cell in self.cells.all if cell.at["procedure"] == procedure), axis)

    def _goes_with(self, line: list[Cell], axis: str) -> bool:
        """Whether it changes along the line only because the line's own axis does."""
        along = self._along(line)
        if not follows(line, axis, along):
            return False
        if along == "k":
            return all(titles.is_a_list(cell.at.get(axis)) for cell in line)
        if axis == "model":  # labels of one model, at several values
            return len({cell.row["model"] for cell in line}) == 1
        return along in NAMED or axis == f"model_{along}"

    def _mixed_in(self, line: list[Cell]) -> list[str]:
        along = self._along(line)
        given = [axis for axis in self.cells.settings if axis in line[0].row]
        others = [axis for axis in (*self.cells.varying, *given) if axis != along]
        return [axis for axis in others if differs(line, axis) and not self._goes_with(line, axis)]

    def check(self) -> None:
        groups = grouped(self.cells.all, self.panels)
        if len(groups) > _MOST_PANELS:
            raise InputError(
                f"there would be {len(groups):,} panels, and {_MOST_PANELS} is the most; choose some in where"
            )
        lines = [line for panel in groups for line in self._lines_in(panel)]
        mixed = dict.fromkeys(axis for line in lines for axis in self._mixed_in(line))
        mixed = dict.fromkeys(axis for axis in mixed if axis in self.cells.varying) or mixed
        if mixed:
            first = next(iter(mixed))
            raise InputError(
                f"a line would mix several values of {captions.joined(mixed)}; give each a place in panels or lines, "
                f"or choose a value in where, such as {first} = {values_on(self.cells.all, first)[0]}"
            )
        if (count := len(self._lines_in(self.cells.all))) > _MOST_LINES:
            raise InputError(f"there would be {count:,} lines, and {_MOST_LINES} is the most; choose some in where")

    @property
    def what(self) -> str:
        return f"{titles.outcome_label(self.y)} against {titles.symbol_of(self.x) if self.x else 'REP'}"

    def caption(self) -> str:
        what = self.what
        for dial in dict.fromkeys(self.dials.values()):
            values = values_on((cell for cell in self.cells.all if self._along([cell]) == dial), dial)
            first, last = map(titles.value_in_print, (values[0], values[-1]))
            what += f", along {titles.symbol_of(dial)} = {first} to {last}"
        outcomes = [self.y] if self.x else [self.y, "rep"]
        return captions.of_a_figure(self.cells, what, outcomes, [*filter(None, [self.x]), *self.lines, *self.panels])

    def _places(self) -> dict[Any, float]:
        """Numbers stand for themselves, and anything else in a row."""
        values = values_on(self.cells.all, str(self.x))
        return dict(zip(values, values if all(map(is_number, values)) else range(len(values)), strict=True))

    def _draw_line(self, ax: Any, line: list[Cell], look: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
        """Returns its handle, and the legend's entries for any marks."""
        along = self._along(line)
        order = {value: n for n, value in enumerate(values_on(self.cells.all, along))}
        line = sorted(line, key=lambda cell: order.get(cell.at.get(along), 0))
        places = self._places() if self.x else {}
        x = np.array([places[cell.at[along]] if self.x else cell.row["rep"] for cell in line], float)
        estimates = _estimates(line, self.y)
        is_unseen = np.array([self.y in titles.COMPLEMENTS and each.value <= 0 for each in estimates])
        y = np.where(is_unseen, [each.high for each in estimates], [each.value for each in estimates])
        look = look | {"markersize": 4.5, "markeredgewidth": 0.8, "linewidth": 1.0, "fillstyle": "none"}
        if self.x in NAMED:
            look["linestyle"] = "none"
        across = None if self.x else marks.bars(_estimates(line, "rep"))
        seen = np.where(is_unseen, np.nan, y)
        handle = ax.errorbar(x, seen, marks.bars(estimates), across, elinewidth=0.7, capsize=1.5, **look).lines[0]
        alone = look | {"linestyle": "none"}
        entries = {}
        if is_unseen.any():
            ax.plot(x[is_unseen], y[is_unseen], **alone)
            entries[marks.NONE_SEEN] = marks.arrows(ax, x[is_unseen], y[is_unseen], "down", look["color"])
        cost, direction = (self.y, "up") if self.x else ("rep", "right")
        entries |= marks.lower_bounds(ax, x, y, [cell.is_lower_bound(cost) for cell in line], direction, look["color"])
        is_sharp = [cell.is_sharp for cell in line]
        if self.y in captions.ON_PCS and any(is_sharp) and not all(cell.is_sharp for cell in self.cells.all):
            ax.plot(x[is_sharp], y[is_sharp], **alone | {"fillstyle": "full"})
            entries["filled: sharp"] = ax.plot([], [], "o", color="0.2", markersize=4.5)[0]
        return handle, entries

    @property
    def _has_a_promise(self) -> bool:
        """A frontier along α has none."""
        return bool(self.x) or "alpha" not in self.dials.values()

    def _draw_promise(self, ax: Any, panel: list[Cell]) -> dict[str, Any]:
        promising = [cell for cell in panel if _is_promised(cell, self.y)]
        alphas = np.array(values_on(promising, "alpha"))
        is_an_error = self.y in titles.COMPLEMENTS
        look = {"color": "0.55", "linewidth": 2.2, "alpha": 0.55, "zorder": 1}  # unlike any procedure's line
        if self.x == "alpha" and len(alphas) > 1:
            alphas = np.geomspace(alphas[0], alphas[-1], 60)
            drawn = ax.plot(alphas, alphas if is_an_error else 1 - alphas, **look)
        elif self._has_a_promise:
            drawn = [ax.axhline(alpha if is_an_error else 1 - alpha, **look) for alpha in alphas]
        else:
            drawn = []
        return {"promise, α" if is_an_error else "promise, 1 − α": drawn[0]} if drawn else {}

    def _title(self, panel: list[Cell]) -> str:
        context = ["model", *self.panels, *self.cells.chosen, "k"]
        axes = [
            axis for axis in dict.fromkeys(context) if axis not in (self.x, *self.lines) and not differs(panel, axis)
        ]
        return self.cells.name(panel, axes)

    def _scale(self, ax: Any, panel: list[Cell]) -> None:
        costs = [cell.row["rep"] for cell in (self.cells.all if self.x else panel)]
        is_wide = max(costs) > _WIDE_RANGE * min(costs) > 0
        if self.y in titles.COMPLEMENTS or (self.y == "rep" and is_wide):
            errors = _estimates(self.cells.all, self.y)
            least = min(each.value if each.value > 0 else each.high for each in errors)
            promises = [
                cell.row["alpha"] for cell in self.cells.all if _is_promised(cell, self.y) and self._has_a_promise
            ]
            scales.errors(ax, min([least, *promises]))
        elif self.y == "rep":
            scales.thousands(ax.yaxis)
        else:
            ax.ticklabel_format(axis="y", useOffset=False)
        if self.x:
            self._mark_places(ax, self.x)
        elif is_wide:
            scales.logarithmic(ax, "x")
        else:
            scales.thousands(ax.xaxis)

    def _mark_places(self, ax: Any, x: str) -> None:
        places = self._places()
        if x in NAMED:
            words = [self.cells.name(group, [x]) for group in grouped(self.cells.all, [x])]
        else:
            words = list(map(titles.value_in_print, places))
        if all(map(is_number, places)):
            scales.ticks_at(ax, list(places), words)
        else:
            scales.categories(ax, words)

    def draw(self, ax: Any = None, width: float | None = None, *, is_shown: bool = True) -> Any:
        groups = grouped(self.cells.all, self.panels)
        lines = self._lines_in(self.cells.all)
        names = [self.cells.name(line, self._line_axes(line)) for line in lines]
        number = {cell: n for n, line in enumerate(lines) for cell in line}
        sheet = Sheet(len(groups), ax, width, is_shown=is_shown)
        handles = {}
        notes: dict[str, Any] = {}
        for own, panel in zip(sheet.axes, groups, strict=True):
            for line in self._lines_in(panel):
                n = number[line[0]]
                handles[n], marked = self._draw_line(own, line, style.series(n))
                notes |= marked
            notes |= self._draw_promise(own, panel)
            style.title(own, self._title(panel))
        for own, panel in zip(sheet.axes, groups, strict=True):
            self._scale(own, panel)
        x_label = titles.axis_label(self.x) if self.x else "observations, REP"
        sheet.label("" if self.x in NAMED else x_label, titles.outcome_label(self.y))
        sheet.legend([*((names[n], handles[n]) for n in sorted(handles) if names[n]), *notes.items()])
        return sheet.axes[0]
