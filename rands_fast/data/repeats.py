"""One row for each replication of each system: repeats are dropped, and steps, flows or agents are reduced."""

from collections.abc import Iterator

import numpy as np

from rands_fast.data.checks import unused
from rands_fast.data.checks.values import uneven_failures
from rands_fast.data.options import Options, Question
from rands_fast.data.reading import Reading, several_measures
from rands_fast.data.sheet import NUMBER, Codes, Sheet, distinct, first_rows, joint, places
from rands_fast.support.checks import Array

_REDUCE = "--reduce last, mean, sum, min or max"


def _twins(sheet: Sheet, reading: Reading, ids: Codes) -> Question:
    """About rows that claim the same place."""
    assert reading.replication is not None
    later = int(np.flatnonzero(places(ids))[0])
    first = int(np.flatnonzero(ids == ids[later])[0])
    whose = f" of {reading.name(sheet, first)!r}" if reading.systems else ""
    number = sheet.text(first, reading.replication)
    cause = f"lines {sheet.lines[first]} and {sheet.lines[later]} are both replication {number}{whose}"
    if reading.measure_names:
        cause += f", and {several_measures(sheet, reading.measure_names)}"
    elif reading.parts:
        cause += f", and differ in {sheet.quoted(reading.parts)}"
    elif reading.time is not None:
        cause += ", at one time step; correct or delete one"
    else:
        cause += f"; say {_REDUCE} if they are its parts, or --keep-all-rows if both are replications"
    return Question(cause)


def _steps(sheet: Sheet, reading: Reading, ids: Codes, values: Array, how: str | None) -> tuple[Codes, Array, Array]:
    """The ids, values and times of the steps. One value that is repeated beside each agent's counts once."""
    assert reading.time is not None
    moments = joint(ids, sheet.codes[:, reading.time])
    firsts = first_rows(moments)
    if np.array_equal(values, values[firsts][moments], equal_nan=True):
        sheet.keep(firsts)
        ids, values = ids[firsts], values[firsts]
    elif how in (None, "last") or not reading.parts or reading.measure_names:
        raise _twins(sheet, reading, moments)
    if how is None and len(ids) > ids.max() + 1:
        cause = f"each replication has several time steps, in column {sheet.name(reading.time)!r}"
        raise Question(f"{cause}; choose with {_REDUCE}")
    if np.all(sheet.kinds(reading.time) == NUMBER):
        return ids, values, sheet.numbers([reading.time], sheet.mark([reading.time]))[:, 0]
    return ids, values, np.arange(len(sheet), dtype=float)


def _combined(values: Array, starts: Codes, how: str | None) -> Array:
    if how in ("min", "max"):
        return np.asarray((np.fmin if how == "min" else np.fmax).reduceat(values, starts))
    if how in ("sum", "mean"):
        present = np.add.reduceat(~np.isnan(values), starts, dtype=int)
        sums = np.where(present, np.add.reduceat(np.nan_to_num(values), starts), np.nan)
        return sums if how == "sum" else sums / np.maximum(present, 1)
    return values[np.r_[starts[1:], len(values)] - 1]


def _doubts_on_the_parts(sheet: Sheet, reading: Reading, values: Array) -> Iterator[str]:
    """A system that skips the hard ones would win."""
    groups = reading.groups(sheet)
    if reading.systems:
        names = [reading.name(sheet, n) for n in first_rows(groups).tolist()]
        counts = np.bincount(groups), np.bincount(groups, np.isnan(values[:, 0])).astype(int)
    else:
        names = list(map(sheet.name, reading.outputs))
        counts = np.full(len(names), len(values)), np.isnan(values).sum(axis=0)
    if (reading.parts or reading.time is None) and (doubt := uneven_failures(names, *counts)):
        yield doubt
    for c in reading.parts:
        levels = sheet.codes[:, c]
        has = np.bincount(groups[first_rows(joint(groups, levels))])
        is_shared = has.min() < has.max() == distinct(levels)
        is_exempt = c in reading.ignored or reading.is_a_tools
        if is_shared and not is_exempt and unused.explains(groups, levels, values):
            yield (
                f"{names[has.argmin()]!r} has {has.min():,} of the {has.max():,} levels of {sheet.name(c)!r}, which "
                "matters to the output, so --reduce combines unlike things. See --case-column, or if it is part of a "
                "system to have more of them, --ignore-column"
            )


def _reduce(sheet: Sheet, reading: Reading, ids: Codes, values: Array, how: str | None) -> Array:
    """One row for each of the ids, which are replications of systems. The sheet keeps the first row of each."""
    if reading.time is not None:
        ids, values, steps = _steps(sheet, reading, ids, values, how)
        rows = f"time steps, by {sheet.name(reading.time)!r}"
    elif how is None or reading.measure_names:
        raise _twins(sheet, reading, ids)
    else:
        steps = np.arange(len(sheet), dtype=float)
        rows = "rows, in their order"
    if reading.parts:
        rows = f"rows, which differ in {sheet.quoted(reading.parts)}"
    if how == "sum" and np.any(np.isnan(values) & ~np.isnan(values).all(axis=0)):
        sheet.doubts.append("some of the values that --reduce sum adds are missing, and count as 0. Fill them in")
    elif how != "last":
        sheet.doubts.extend(_doubts_on_the_parts(sheet, reading, values))
    order = np.lexsort((steps, ids))
    sizes = np.bincount(ids)
    sheet.keep(first_rows(ids))
    if sizes.max() > 1:
        span = f"{sizes.min():,} to {sizes.max():,}" if np.ptp(sizes) else f"{sizes.max():,}"
        sheet.remarks.append(f"the {how} of each replication's {span} {rows}")
    return _combined(values[order], first_rows(ids[order]), how)


def _repeated_rows(sheet: Sheet, reading: Reading) -> Codes:
    """Those that equal an earlier one, in their replication and in all but its other labels."""
    compared = [c for c in range(sheet.width) if c == reading.replication or c not in reading.labels]
    rows = np.ascontiguousarray(np.c_[sheet.codes[:, compared], reading.blocks(sheet).astype(sheet.codes.dtype)])
    repeats = np.ones(len(sheet), bool)
    repeats[first_rows(rows.view(f"V{rows[0].nbytes}").ravel())] = False
    return repeats


def one_row_each(sheet: Sheet, reading: Reading, values: Array, options: Options) -> Array:
    assert reading.replication is not None
    if distinct(reading.blocks(sheet), sheet.codes[:, reading.replication]) == len(sheet):
        return values
    if reading.time is None and (not reading.parts if options.reduce else options.keep_all_rows):
        unused.check_numbering(sheet, reading, reading.replication)
    if options.keep_all_rows and reading.time is None and not options.reduce:
        reading.replication = None
        return values
    if reading.time is not None or not options.reduce:  # with no column for time, equal rows may be two steps
        repeats = _repeated_rows(sheet, reading)
        sheet.leave_out(repeats, "repeated row")
        values = values[~repeats]
    ids = joint(reading.blocks(sheet), sheet.codes[:, reading.replication])
    is_settled_wide = options.layout and not (reading.systems or reading.time is not None or options.reduce)
    if ids.max() + 1 == len(sheet) or is_settled_wide:
        return values
    return _reduce(sheet, reading, ids, values, options.reduce)


def without_repeated_seeds(sheet: Sheet, reading: Reading, values: Array) -> Array:
    """Runs of a system with one seed and one output are one replication.

    Where a seed does not always fix the output, only long decimals are taken to agree by more than chance.
    """
    seeds = [c for c in reading.seeds if sheet.codes[:, c].all()]
    ids = joint(reading.groups_by_case(sheet), *sheet.codes[:, seeds].T) if seeds else np.arange(len(sheet))
    if ids.max() + 1 == len(sheet):
        return values
    order = np.argsort(np.isnan(values).sum(axis=1), kind="stable")  # a run that failed is no model for the others
    firsts = order[first_rows(ids[order])][ids]
    is_later = firsts != np.arange(len(sheet))
    repeats = is_later & np.all((values == values[firsts]) | np.isnan(values), axis=1)
    if np.any(is_later & ~repeats):
        repeats &= np.any(np.nan_to_num(values) != np.nan_to_num(values).round(3), axis=1)
    sheet.leave_out(repeats, "repeated run", "; same seed, same output")
    if repeats.any() and ids.max() + 1 == len(sheet):
        reading.replication = seeds[-1] if len(seeds) == 1 else None
    return values[~repeats]
