"""The one place where a layout is chosen, if neither the flags nor a tool's signature say it."""

from dataclasses import replace

import numpy as np

from rands_fast.data.options import Options, Question
from rands_fast.data.proposer import body, long, rest, rows, tool, tools, wide
from rands_fast.data.proposer.columns import Columns
from rands_fast.data.proposer.measure import SIGN
from rands_fast.data.reading import SOURCE, Known, Reading
from rands_fast.data.sheet import Sheet, distinct
from rands_fast.support.checks import InputError

_LAYOUTS = {"rows": rows, "long": long, "wide": wide}


def _guess(columns: Columns, options: Options) -> Reading:
    """None is read because no other fits. A good case for rows, or any for a long table, speaks against the next."""
    for_rows = rows.weight(columns, options)
    if for_rows >= SIGN:
        return rows.read(columns, options)
    if options.system_columns or options.value_column is not None or long.system_columns(columns, options):
        return long.read(columns, options)
    for_wide, against, refusal = wide.weigh(columns, options)
    if max(for_rows, for_wide) <= -SIGN:
        raise refusal
    if for_rows >= for_wide:
        return rows.read(columns, options)
    if for_wide < SIGN and against:
        columns.sheet.doubts.append(f"it was assumed that each column is a system, though {against}")
    return wide.read(columns, options)


def _a_system_in_each_file(sheet: Sheet, files: list[str], options: Options, known: Known | None) -> Options:
    """Give it a column of their names, which the options then take as the systems'."""
    assert sheet.batches is not None
    if options.layout not in (None, "long"):
        raise InputError(f"each file or sheet is a system, so --layout {options.layout} does not apply without --join")
    if distinct(sheet.batches) < len(files):
        raise InputError(f"no row of {files[np.setdiff1d(range(len(files)), sheet.batches)[0]]} is picked by --where")
    batches = [] if known or options.system_columns else [Columns(batch.copy()) for batch in sheet.split()]
    if own := next(filter(None, (long.system_columns(batch, options) for batch in batches)), None):
        raise Question(f"without --join each file or sheet is a system, but {sheet.name(own[0])!r} names systems too")
    if options.join is None and batches and all(map(wide.holds_several_systems, batches)):
        sheet.doubts.append(
            "the files or sheets could be batches of one table, with a system in each column: see --join"
        )
    sheet.names = [*(sheet.names or sheet.headings()), SOURCE]
    sheet.codes = np.c_[sheet.codes, sheet.code(files)[sheet.batches]]
    return replace(options, system_columns=(SOURCE, *options.system_columns))


def propose(sheet: Sheet, options: Options, files: list[str]) -> tuple[Reading, Options]:
    """If each of the files is a system, the options come back saying so."""
    known = tools.recognise(sheet) if options.layout in (None, "long") else None
    body.pick_rows(sheet, options)
    batches = sheet.split()
    for batch in batches:
        body.drop_summaries(batch, options)
    sheet.gather(batches)
    sheet.measures = sheet.columns_called(options.measures)
    if len(files) > 1 and not options.join:
        options = _a_system_in_each_file(sheet, files, options, known)
    columns = Columns(sheet)
    if known is not None:
        reading = tool.read(columns, options, known)
    else:
        reading = _LAYOUTS[options.layout].read(columns, options) if options.layout else _guess(columns, options)
    reading.ignored += long.ignored(sheet, options)
    if not reading.is_in_rows:
        rest.complete(columns, reading, options)
    return reading, options
