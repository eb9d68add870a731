"""The rows of a result's table that fit on a screen, and the numbers in them."""

from collections.abc import Iterator
from typing import Any

ROWS_ON_A_SCREEN = 10


def cell(value: Any, heading: str) -> str:
    """The columns of further measures and of differences are shorter, so that more fit."""
    if value is None or value != value or isinstance(value, str):
        return value if isinstance(value, str) else ""
    digits = 3 if heading.endswith(" se") else 5 if heading.split()[-1] in ("difference", "low", "high") else 7
    return f"{float(f'{value:.{digits}g}'):.7g}"


def n_shown(k: int, n_kept: int, shows_all: bool) -> int:
    """All that are kept, if they fit."""
    if shows_all or k <= ROWS_ON_A_SCREEN + 2:
        return k
    return n_kept if ROWS_ON_A_SCREEN < n_kept <= 2 * ROWS_ON_A_SCREEN else ROWS_ON_A_SCREEN


def about_the_rest(shown: int, k: int) -> Iterator[str]:
    if shown < k:
        yield f"{shown} of {k:,} systems are shown; --all, --csv and to_frame() have all."
