"""The steps from the cells of one or more files to replications."""

from dataclasses import replace

from rands_fast.data import pivot
from rands_fast.data.options import Options, Question
from rands_fast.data.pivot import Pivoted
from rands_fast.data.proposer import body, verdict
from rands_fast.data.reading import SOURCE
from rands_fast.data.refusals import refusal
from rands_fast.data.sheet import Sheet, quoted
from rands_fast.data.sources.batches import joined
from rands_fast.support.checks import InputError


def _body(sheets: dict[str, Sheet], options: Options) -> Sheet:
    for name, sheet in sheets.items():
        try:
            body.find(sheet, options)
        except InputError as error:
            raise InputError(f"in {name}, {error}" if len(sheets) > 1 else str(error)) from None
    return joined(sheets) if len(sheets) > 1 else sheet


def _read(sheets: dict[str, Sheet], options: Options) -> Pivoted:
    sheet = whole = _body(sheets, options)
    try:
        proposed, options = verdict.propose(sheet, options, list(sheets))
        whole = replace(sheet)  # applying a reading takes rows away
        used = [*proposed.systems, *proposed.cases, *proposed.outputs, proposed.replication]
        if partial := [sheet.name(c) for c in used if c is not None and sheet.name(c) in sheet.partial]:
            raise Question(f"not every file or sheet has the column {quoted(partial)}")
        applied = replace(proposed)
        if proposed.is_in_rows:
            applied = pivot.turn(sheet, proposed)
            body.drop_summaries(sheet, options)
            applied.summaries = body.summary_columns(sheet, applied.outputs)
        table = pivot.replications(sheet, applied, options)
    except Question as question:
        raise refusal(question, whole) from None
    reading = proposed if proposed.is_in_rows else replace(applied, replication=proposed.replication)
    if reading.is_guessed(whole, options):
        table.guess = reading.sentence(whole, options.reduce)
    table.flags = reading.options(whole, options).flags()
    table.systems = [system.removeprefix(f"{SOURCE}=") for system in table.systems]
    table.remarks = sheet.remarks
    table.doubts = [*applied.doubts.values(), *sheet.doubts]
    return table


def read(sheets: dict[str, Sheet], options: Options) -> Pivoted:
    """Cells such as 11.3[h] and 1:02:03 may be labels, so they are numbers only if the table needs them to be."""
    try:
        return _read({name: sheet.copy() for name, sheet in sheets.items()}, options)
    except InputError:
        numeric = {name: sheet.with_quantities() for name, sheet in sheets.items()}
        if not any(sheet.takes_quantities for sheet in numeric.values()):
            raise
    return _read(numeric, options)
