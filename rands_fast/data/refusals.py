"""A refusal that flags might settle: its cause, the columns, and the flags that give them roles."""

import numpy as np

from rands_fast.data.options import Question
from rands_fast.data.reading import SOURCE
from rands_fast.data.sheet import NUMBER, TEXT, Sheet, distinct
from rands_fast.support.checks import InputError, counted, show
from rands_fast.support.printing import Table

_MOST_COLUMNS = 60
_FLAGS = """\
Say what the columns are:
  --system-column NAME       names the systems; repeat it for each factor
  --value-column NAME        holds the output
  --replication-column NAME  numbers the replications; add --reduce if each has several rows
  --case-column NAME         names the test problems or data sets
  --where NAME=VALUE         picks rows, such as those of one measure
  --layout KIND              wide, if each column is a system; rows, if each row is
  --index, --no-index        whether the first column only labels the replications
  --ignore-column NAME       has nothing to do with the comparison"""


def _described(sheet: Sheet, c: int) -> list[str]:
    kinds = sheet.kinds(c)
    filled = np.flatnonzero(kinds >= NUMBER)
    codes = sheet.codes[filled, c]
    if not len(filled):
        return [sheet.name(c), "empty", "", "0"]
    if np.any(kinds == TEXT):
        kind = "text and numbers" if np.any(kinds == NUMBER) else "text"
    else:
        kind = "whole numbers" if np.all(np.floor(sheet.plain[codes]) == sheet.plain[codes]) else "decimals"
    return [sheet.name(c), kind, show(sheet.text(filled[0], c)), f"{distinct(codes):,}"]


def refusal(question: Question, sheet: Sheet) -> InputError:
    own = [c for c in range(sheet.width) if sheet.name(c) != SOURCE]
    table = Table(["column", "kind", "example", "distinct"], [_described(sheet, c) for c in own[:_MOST_COLUMNS]], 3)
    size = f"There are {counted(len(sheet), 'row')} and {counted(len(own), 'column')}"
    first = f", of which these are the first {_MOST_COLUMNS}" if len(own) > _MOST_COLUMNS else ""
    return InputError(f"{question}\n\n{size}{first}:\n{table.text()}\n\n{_FLAGS}")
