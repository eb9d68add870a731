"""NetLogo's BehaviorSpace: the table, with rows for each run, and the spreadsheet, with columns for each."""

import csv
from typing import Any

import numpy as np

from rands_fast.data.proposer import words
from rands_fast.data.reading import Known
from rands_fast.data.sheet import NUMBER, Sheet, of_rows
from rands_fast.support.checks import InputError

RUN, STEP = "[run number]", "[step]"
_FINAL = ("[initial & final values]", "[final value]")


def _split_single_cells(sheet: Sheet) -> None:
    """In a workbook whose every line is one cell."""
    if any(sheet.text(n, 0).startswith(f"{RUN},") for n in range(min(len(sheet), 40))):
        whole, codes = sheet.untidied or (sheet.cells, sheet.codes)
        first = codes[sheet.lines - 1, 0] if sheet.untidied else codes[:, 0]
        split = of_rows(csv.reader(str(whole[code]) for code in first.tolist()), [])
        sheet.cells, sheet.kind, sheet.plain, sheet.codes = split.cells, split.kind, split.plain, split.codes


def unframe(sheet: Sheet) -> None:
    _split_single_cells(sheet)
    filled = np.flatnonzero(sheet.codes[:40].any(axis=0))
    first = [sheet.text(n, filled[0]).lower() for n in range(min(len(sheet), 40))]
    if RUN not in first:
        if any(text.startswith("behaviorspace results") for text in first):
            raise InputError(
                "this BehaviorSpace file has no [run number] in its first column; use the table or spreadsheet as "
                "exported"
            )
        return
    start = first.index(RUN)
    sheet.keep(slice(start, None))
    sheet.keep_columns(np.flatnonzero(sheet.codes.any(axis=0)).tolist())
    if sheet.width > 1 and sheet.kind[sheet.codes[0, 1]] == NUMBER:
        _unstack(sheet)


def _reporter_rows(heads: list[str]) -> tuple[int, list[int]]:
    """The row that names the reporters, and the rows of their values."""
    top = next((n for n, head in enumerate(heads) if head in ("[all run data]", *_FINAL)), len(heads))
    if top + 1 >= len(heads) and {"[reporter]", "[final]"} <= set(heads):
        return heads.index("[reporter]"), [heads.index("[final]")]
    return top, list(range(top + 1, len(heads)))


def _unstack(sheet: Sheet) -> None:
    """Under the run numbers come the parameters, then statistics in square brackets, then the reporters' values."""
    heads = [sheet.text(n, 0) if sheet.codes[n, 0] else "" for n in range(len(sheet))]
    parameters = list(range(1, next((n for n in range(1, len(heads)) if heads[n].startswith("[")), len(heads))))
    top, rows = _reporter_rows(heads)
    runs = sheet.codes[0, 1:][sheet.codes[0, 1:] > 0]
    each = int(np.sum(runs == runs[0]))
    headings = sheet.codes[top : top + 1, 1 : len(runs) + 1]
    if not rows or len(runs) % each or np.any(headings.reshape(-1, each) != headings[:, :each]):
        raise InputError("this BehaviorSpace spreadsheet is cut short or has no reporters; export its table output")
    reporters = sheet.row(top)[1 : each + 1]
    values = sheet.codes[rows, 1 : len(runs) + 1].reshape(len(rows), -1, each)  # by step, run and reporter
    recorded: Any = np.any(values, axis=2)
    if heads[top] != "[all run data]":
        recorded &= np.cumsum(recorded[::-1], axis=0)[::-1] == 1
    step, run = np.nonzero(recorded)
    steps = values[step, run, reporters.index(STEP)] if STEP in reporters else sheet.code(range(len(rows)))[step]
    outputs = [n for n, name in enumerate(reporters) if name != STEP]
    settings = sheet.codes[[0, *parameters], 1 : len(runs) + 1 : each].T
    sheet.names = [RUN, *(heads[n] for n in parameters), STEP, *(reporters[n] for n in outputs)]
    sheet.codes, sheet.lines = np.c_[settings[run], steps, values[step, run][:, outputs]], sheet.lines[rows][step]
    sheet.gaps = set()


def recognise(sheet: Sheet) -> Known | None:
    names = [str(name).lower() for name in sheet.names or []]
    if RUN not in names or STEP not in names:
        return None
    run, step = names.index(RUN), names.index(STEP)
    seeds = [c for c in sheet.named(words.REPLICATION) if run < c < step]
    factors = [c for c in range(run + 1, step) if c not in seeds]
    return Known(factors, list(range(step + 1, sheet.width)), [*seeds, run], step)
