"""A column of estimates in print, with one number of decimals."""

import math
import statistics
from collections.abc import Iterator, Sequence

from rands_fast.engine.estimates import SMALL_ERROR, Estimate
from rands_fast.engine.outcomes import OUTCOMES, Share
from rands_fast.reports.cells import Cell
from rands_fast.reports.titles import COMPLEMENTS, outcome_label

_FEWEST_DECIMALS = 3  # of a probability
_MOST_DECIMALS = 5


def _margin(estimate: Estimate) -> float:
    """To the further end of the interval. A lower bound has only one."""
    sides = [side for side in (estimate.high - estimate.value, estimate.value - estimate.low) if math.isfinite(side)]
    return max(sides, default=math.inf)


def _is_a_probability(name: str) -> bool:
    return name in COMPLEMENTS or name == "counted_pcs" or (name in OUTCOMES and isinstance(OUTCOMES[name].kind, Share))


def _found(cells: Sequence[Cell], name: str) -> list[Estimate]:
    return [found for cell in cells if (found := cell.estimate(name)) and math.isfinite(found.value)]


def _place(number: float) -> int:
    """The decimal place of its first digit."""
    return -math.floor(math.log10(number))


def _decimals(estimates: Sequence[Estimate], name: str) -> int:
    """To the first digit of a typical standard error, and so that no value is rounded to nothing."""
    margins = [margin for margin in map(_margin, estimates) if 0 < margin < math.inf]
    sizes = [abs(each.value) for each in estimates if each.value]
    if margins:
        decimals = _place(statistics.median(margins) / 2)
    else:
        decimals = 0 if all(size.is_integer() for size in sizes) else _place(max(sizes)) + 3
    if not _is_a_probability(name):
        least = max(map(_place, sizes), default=0)
        return max(min(decimals, least + 2) if name == "rep" else decimals, least, 0)
    ends = [end for each in estimates for end in (each.value, 1 - each.value) if end > 10**-_MOST_DECIMALS]
    return min(max(decimals, *map(_place, ends), _FEWEST_DECIMALS), _MOST_DECIMALS)


def _in_powers(estimate: Estimate, digits: int, margins: bool) -> str:
    return f"{estimate.value:.{digits}e}" + (f" ±{_margin(estimate):.1e}" if margins else "")


def _upward(number: float, decimals: int) -> float:
    """A bound is never rounded inward."""
    return float(math.ceil(number * 10**decimals - 1e-9) / 10**decimals)


def _needs_powers(estimates: Sequence[Estimate], name: str) -> bool:
    return name in COMPLEMENTS and any(0 < (each.value or each.high) < SMALL_ERROR for each in estimates)


def is_tiny(cell: Cell) -> bool:
    """Whether its PCS is written as 1 less its error."""
    return cell.is_sharp and cell.row["pics"] < SMALL_ERROR


def written(column: Sequence[Cell], name: str, table: Sequence[Cell], margins: bool) -> list[str]:
    """Probabilities have the same decimals in the whole table, and other values in their column."""
    alike = table if _is_a_probability(name) else column
    peers = _found([cell for cell in alike if name != "pcs" or not is_tiny(cell)] or alike, name)
    decimals = _decimals(peers, name)
    is_in_powers = _needs_powers(peers, name)
    is_tight = any(_margin(each) < 0.02 * each.value for each in peers)
    digits = 2 if is_tight else 1

    def text(cell: Cell) -> str:
        found = cell.estimate(name)
        if found is None or not math.isfinite(found.value):
            return "" if cell.is_ok else "failed"
        if name in COMPLEMENTS and found.value <= 0:
            bound = _upward(found.high, _place(found.high) + digits if is_in_powers else decimals) if found.high else 0
            return f"< {bound:.{digits}e}" if is_in_powers else f"< {bound:.{decimals}f}"
        if is_in_powers:
            return _in_powers(found, digits, margins)
        error = cell.estimate("error") if name == "pcs" else None
        if error and error.value > 0 and (round(found.value, decimals) >= 1 or is_tiny(cell)):
            return f"1 − {_in_powers(error, 2, margins)}"
        number = f"{found.value:z,.{decimals}f}".replace("-", "−")
        if margins and math.isfinite(_margin(found)):
            number += f" ±{_upward(_margin(found), decimals):,.{decimals}f}"
        return f"≥ {number}" if cell.is_lower_bound(name) else number

    return list(map(text, column))


def _widest(margins: Sequence[float], unit: str, of_what: str) -> Iterator[str]:
    widest = max(margins, default=0)
    if widest == math.inf:
        yield f"an unknown distance for {of_what}"
    elif widest > 0:
        decimals = max(_place(widest) + 1, 0)
        yield f"±{_upward(widest, decimals):,.{decimals}f}{unit} for {of_what}"


def _in_per_cent(estimates: Sequence[Estimate]) -> list[float]:
    return [100 * _margin(each) / each.value for each in estimates if each.value > 0]


def reaches(cells: Sequence[Cell], name: str) -> Iterator[str]:
    """How far the widest interval goes from its estimate: in per cent for costs and for small, sharp errors."""
    if name in OUTCOMES and OUTCOMES[name].grows:
        yield from _widest(_in_per_cent(_found(cells, name)), "%", outcome_label(name))
        return
    if name in ("pcs", "error") and (tiny := list(filter(is_tiny, cells))):
        yield from _widest(_in_per_cent(_found(tiny, "error")), "%", f"sharp errors below {SMALL_ERROR}")
        cells = [cell for cell in cells if not is_tiny(cell)]
        yield from _widest(list(map(_margin, _found(cells, name))), "", "other errors")
        return
    yield from _widest(list(map(_margin, _found(cells, name))), "", outcome_label(name))
