"""The result of `screen` as a figure."""

from typing import Any

from rands_fast.drawing.findings import draw
from rands_fast.screening.result import Screening, within_cases_of
from rands_fast.support import checks


def screening(result: Screening, *, ax: Any = None, constraint: int = 0) -> Any:
    """The contenders' means with intervals, marked as kept or screened out.

    Under constraints it draws the objective against the one of that number, and with aims the first two of those.
    The intervals are then the ones that the verdicts use. With `each_case` it draws systems by cases.
    """
    checks.instance("result", result, Screening, "screen")
    if within := within_cases_of(result):
        return within.draw(result.systems, ax)
    return draw(result, ax, checks.whole("constraint", constraint, 0, max(len(result.constraints) - 1, 0)))
