"""An answer about the user's own systems: on one screen, as a table, and as a page to hand over."""

import copy
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from rands_fast.drawing.page import Account, page
from rands_fast.drawing.picture import Picture
from rands_fast.guarantees.guarantee import Guarantee
from rands_fast.support.extras import require
from rands_fast.support.printing import Printable, Table, to_csv
from rands_fast.support.saving import write_whole


class Findings(Printable):
    """What `select` and `screen` both return."""

    counts: Any
    notes: list[str]
    _shows_all = False

    def __init__(self, guarantee: Guarantee) -> None:
        self._guarantee = guarantee
        self.guarantee = str(guarantee)
        self.proven = guarantee.is_proven
        self.doubts = guarantee.reasons()

    def _account(self) -> Account:
        raise NotImplementedError

    def _picture(self, constraint: int = 0) -> Picture:
        raise NotImplementedError

    def _all_columns(self) -> dict[str, list[Any]]:
        raise NotImplementedError

    def _text(self) -> Iterator[str | Table]:
        raise NotImplementedError

    def _parts(self) -> Iterator[str | Table]:
        yield from self._guarantee.guess.said()
        yield from self._text()

    def _plain_guarantee(self) -> dict[str, Any]:
        """For JSON."""
        guess = self._guarantee.guess
        guessed = {"guess": guess.sentence, "flags": guess.flags} if guess.sentence else {}
        return guessed | {name: getattr(self, name) for name in ("guarantee", "proven", "doubts", "notes")}

    def to_frame(self) -> Any:
        """A pandas data frame with one row for each system."""
        return require("pandas", "tables").DataFrame(self._all_columns())

    def report(self, path: str | os.PathLike[str], command: str | None = None) -> None:
        """Write one self-contained HTML page: the answer and its guarantee, any warning, a figure and the contenders.

        Parameters
        ----------
        path : the file to write
        command : what repeats the run; by default the call in Python
        """
        account = self._account()
        account = account._replace(call=command or account.call)
        text = page(account, self._guarantee, self.notes, self._picture(), self.counts)
        write_whole(Path(path), text.encode(errors="backslashreplace"))


def draw(findings: Findings, ax: Any, constraint: int = 0) -> Any:
    return findings._picture(constraint).draw(ax)  # noqa: SLF001


def in_full(findings: Findings) -> Findings:
    """The same, printing every row."""
    other = copy.copy(findings)
    other._shows_all = True  # noqa: SLF001
    return other


def write_csv(findings: Findings, path: Path) -> None:
    columns = findings._all_columns()  # noqa: SLF001
    columns["system"] = list(map(str, columns["system"]))
    rows = ([value if value == value else None for value in row] for row in zip(*columns.values(), strict=True))
    text = to_csv(list(columns), rows)
    write_whole(path, text if text.isascii() else f"\ufeff{text}")  # or Excel would assume the local code page


def python_call(function: str, /, *arguments: str, **settings: Any) -> str:
    """Settings that are None, False or empty are left out."""
    given = {name: value for name, value in settings.items() if value is not False and value not in (None, [])}
    return f"rf.{function}({', '.join([*arguments, *(f'{name}={value!r}' for name, value in given.items())])})"
