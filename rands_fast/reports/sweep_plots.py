"""A study's figures for print: any outcome along any axis, and the error against its cost."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from rands_fast.reports import captions
from rands_fast.reports.cells import NAMED, Axes, Cell, Cells, Labels, differs, grouped, is_number, values_on
from rands_fast.reports.lines import Sweep
from rands_fast.support.checks import InputError

_DIALS = ("budget", "budget_each", "alpha")
"""What trades a procedure's error for its cost. The first that varies leads along its frontier."""
Where = Mapping[str, Any] | None


def _drawable(results: Any, y: str | None, where: Where, labels: Labels) -> tuple[Cells, str]:
    cells = Cells(results, where, labels)
    if not any(cell.is_ok for cell in cells.all):
        raise InputError("there is nothing to draw, since every cell failed")
    if y is None:
        y = "error" if any(cell.is_sharp for cell in cells.all) else "pcs"
    y = cells.outcome(y)
    cells.sort_out([cell for cell in cells.all if (found := cell.estimate(y)) and not math.isnan(found.value)])
    if not cells.all:
        raise InputError(f"no cell has a value of {y}")
    return cells, y


def _main_axis(cells: Cells) -> str:
    """That which makes the best x: one of numbers, which most cells have, with many values."""

    def merit(axis: str) -> tuple[Any, ...]:
        values = values_on(cells.all, axis)
        having = sum(axis in cell.at for cell in cells.all)
        is_numeric = all(map(is_number, values))
        return is_numeric and having * len(values), having * len(values), axis != "k"

    def is_a_scale(axis: str) -> bool:
        """A procedure's words, such as its rule, make lines instead."""
        values = values_on(cells.all, axis)
        return len(values) > 1 and (all(map(is_number, values)) or cells.owner(axis) == "model")

    parameters = [axis for axis in cells.varying if axis not in (*NAMED, "copy") and is_a_scale(axis)]
    return max(parameters, key=merit, default="model" if "model" in cells.varying else "procedure")


def plan_sweep(
    results: Any, x: str | None, y: str | None, panels: Axes, lines: Axes, where: Where = None, labels: Labels = None
) -> Sweep:
    cells, y = _drawable(results, y, where, labels)
    is_automatic = x is None and panels is None
    x = _main_axis(cells) if x is None else cells.axis("x", x)
    cells.sort_out([cell for cell in cells.all if x in cell.at])
    apart, parted = cells.listed("panels", panels), cells.listed("lines", lines)
    if "procedure" not in (x, *apart, *parted):
        parted.insert(0, "procedure")
    if is_automatic:
        apart = cells.left_over([x], parted)
    # Along x a procedure or model is its name alone, so its parameters need places of their own.
    variants, parted, apart = cells.with_variants([x], parted, apart)
    if is_automatic:
        parted += variants[1:]
    found = Sweep(cells, x, y, parted, apart, {})
    found.check()
    return found


def _dial(cells: Cells, own: list[Cell], placed: Sequence[str], may_guess: bool) -> str | None:
    """The parameter that varies for one procedure: a dial, or else a number of its own, or else the only one."""
    varying = [axis for axis in cells.varying if axis not in (*NAMED, *placed, "copy") and differs(own, axis)]
    numeric = [axis for axis in varying if all(is_number(cell.at.get(axis)) for cell in own)]
    if dials := [axis for axis in _DIALS if axis in numeric]:
        return dials[0]
    candidates = [axis for axis in numeric if cells.owner(axis) == "procedure"] or numeric
    if len(candidates) > 1 and not may_guess:
        name = cells.name(own, ["procedure"])
        raise InputError(f"{captions.joined(candidates)} vary for {name}; say in along which one its line follows")
    return candidates[0] if candidates else None


def plan_frontier(
    results: Any,
    along: str | None,
    y: str,
    panels: Axes,
    lines: Axes,
    where: Where = None,
    labels: Labels = None,
    *,
    is_automatic: bool = False,
) -> Sweep:
    """If it is automatic, it takes the first of several axes to follow, and the others get panels."""
    cells, y = _drawable(results, y, where, labels)
    apart, parted = cells.listed("panels", panels), cells.listed("lines", lines)
    along = along and cells.axis("along", along)
    dials = {}
    for own in grouped(cells.all, ["procedure"]):
        dial = along or _dial(cells, own, [*apart, *parted], is_automatic)
        if dial and any(dial in cell.at for cell in own):
            dials[own[0].at["procedure"]] = dial
    if "procedure" not in (*apart, *parted):
        parted.insert(0, "procedure")
    turned = list(dict.fromkeys(dials.values()))
    if is_automatic:
        apart += cells.left_over(turned, parted, apart)
    _, parted, apart = cells.with_variants(turned, parted, apart)
    found = Sweep(cells, None, y, parted + (turned if len(turned) > 1 else []), apart, dials)
    found.check()
    return found


def sweep(
    results: Any,
    x: str | None = None,
    y: str = "pcs",
    *,
    panels: Axes = None,
    lines: Axes = None,
    where: Where = None,
    labels: Labels = None,
    width: float | None = None,
    ax: Any = None,
) -> Any:
    """An outcome against an axis of a study, with a line for each procedure, 95% intervals and the promise.

    It refuses to mix the values of another axis in one line. With panels it returns the first; `.figure` has them all.

    Parameters
    ----------
    x
        A parameter, such as ``"phi"``, or ``"model"``. Cells that lack it are left out. Without it, the axis with
        the most values is chosen, and the others get panels.
    y
        An outcome, such as ``"pcs"`` or ``"rep"``, or a name that was recorded. ``"error"`` is 1 - PCS on a
        logarithmic axis, where a count of 0 shows as its upper bound.
    panels, lines
        An axis, or a list of them, for each value of which there is a panel, or a line for each procedure.
    where
        The cells to keep, such as ``{"k": 10, "procedure": ["kn", "rinott"]}``.
    labels
        A dict of your own names for procedures and models.
    width
        Of a new figure, in centimetres; by default 17.
    ax
        Matplotlib axes to draw on, one for each panel; by default those of a new figure.
    """
    return plan_sweep(results, x, y, panels, lines, where, labels).draw(ax, width)


def frontier(
    results: Any,
    along: str | None = None,
    y: str = "error",
    *,
    panels: Axes = None,
    lines: Axes = None,
    where: Where = None,
    labels: Labels = None,
    width: float | None = None,
    ax: Any = None,
) -> Any:
    """The error against REP, with each procedure's points joined along the parameter that varies.

    Down and to the left is better. This is fair to procedures that overshoot their promise by different amounts.

    Parameters
    ----------
    along
        That parameter. By default each procedure's budget or alpha, or else the one number that varies.
    y, panels, lines, where, labels, width, ax
        As in `sweep`.
    """
    return plan_frontier(results, along, y, panels, lines, where, labels).draw(ax, width)
