"""One row for each replication of each system: repeats are dropped, and steps, flows or agents are reduced."""

from collections.abc import Iterator

import numpy as np

from rands_fast.data import accounting, failures, words
from rands_fast.data.columns import Columns
from rands_fast.data.layouts.long import as_cases, as_systems, first_level
from rands_fast.data.options import Options, Question, offer
from rands_fast.data.roles import Roles
from rands_fast.data.sheet import NUMBER, Codes, Sheet, distinct, first_rows, joint, places, quoted
from rands_fast.support.checks import Array

_OTHER_REDUCERS = "(or mean, sum, min or max)"


def _differing(sheet: Sheet, roles: Roles, ids: Codes) -> list[int]:
    """The columns that tell apart rows with one id, and that are no output."""
    assert roles.replication is not None
    columns = Columns(sheet)
    skipped = (*roles.outputs, *roles.labels, *roles.systems, roles.time)
    others = [c for c in columns.first if c not in skipped and distinct(ids, columns[c]) > ids.max() + 1]
    return [
        c for c in others if columns.is_text(c) or sheet.name(c) == "AgentID" or columns.in_step(c, roles.replication)
    ]


def _measures(sheet: Sheet, among: list[int]) -> list[int]:
    return [c for c in among if c in sheet.named(words.MEASURE) or sheet.name(c).lower() in ("module", "name")]


def _twins(sheet: Sheet, roles: Roles, ids: Codes) -> Question:
    """About rows that claim the same place. The offers come from the columns in which they differ."""
    assert roles.replication is not None
    later = int(np.flatnonzero(places(ids))[0])
    first = int(np.flatnonzero(ids == ids[later])[0])
    differing = _differing(sheet, roles, ids)
    whose = f" of {roles.name(sheet, first)!r}" if roles.systems else ""
    number = sheet.text(first, roles.replication)
    cause = f"lines {sheet.lines[first]} and {sheet.lines[later]} are both replication {number}{whose}"
    if not differing and roles.time is not None:
        return Question(f"{cause}, at one time step; correct or delete one")
    if not differing:
        steps = offer(f"{_OTHER_REDUCERS} if they are its steps or parts", reduce="last")
        return Question(cause, [steps, offer("if both are replications", keep_all_rows=True)])
    cause += f", and differ in {quoted(list(map(sheet.name, differing)))}"
    offers = [first_level(sheet, differing, f"for one of {quoted(sheet.levels(differing[-1]))}", first)]
    if not _measures(sheet, differing):
        parts = offer("(or sum, min, max or last) if they are parts of one replication", reduce="mean")
        offers = [parts, *offers]
        if sheet.name(differing[0]) != "AgentID" and roles.systems:
            offers.append(as_systems(sheet, roles.systems + differing, "if they are different systems"))
            seem_to_be_cases = roles.cases or any(words.names_a_case(sheet.name(c)) for c in differing)
            offers.insert(0 if seem_to_be_cases else len(offers), as_cases(sheet, roles.cases + differing))
    return Question(cause, offers)


def _are_equal(a: Array, b: Array) -> Codes:
    return np.asarray(np.all((a == b) | (np.isnan(a) & np.isnan(b)), axis=1))


def _steps(sheet: Sheet, roles: Roles, ids: Codes, values: Array, how: str | None) -> tuple[Codes, Array, Array]:
    """The ids, values and times of the steps. One value that is repeated beside each agent's counts once."""
    assert roles.time is not None
    moments = joint(ids, sheet.codes[:, roles.time])
    firsts = first_rows(moments)
    if _are_equal(values, values[firsts][moments]).all():
        sheet.keep(firsts)
        ids, values = ids[firsts], values[firsts]
    elif how in (None, "last") or not (parts := _differing(sheet, roles, moments)) or _measures(sheet, parts):
        raise _twins(sheet, roles, moments)
    if how is None and len(ids) > ids.max() + 1:
        cause = f"each replication has several time steps, in column {sheet.name(roles.time)!r}"
        raise Question(cause, [offer(_OTHER_REDUCERS, reduce="last")])
    if np.all(sheet.kinds(roles.time) == NUMBER):
        return ids, values, sheet.numbers([roles.time], sheet.mark([roles.time]))[:, 0]
    return ids, values, np.arange(len(sheet), dtype=float)


def _combined(values: Array, starts: Codes, how: str | None) -> Array:
    if how in ("min", "max"):
        return np.asarray((np.fmin if how == "min" else np.fmax).reduceat(values, starts))
    if how in ("sum", "mean"):
        present = np.add.reduceat(~np.isnan(values), starts, dtype=int)
        sums = np.where(present, np.add.reduceat(np.nan_to_num(values), starts), np.nan)
        return sums if how == "sum" else sums / np.maximum(present, 1)
    return values[np.r_[starts[1:], len(values)] - 1]


def _doubts_on_the_parts(sheet: Sheet, roles: Roles, values: Array, parts: list[int]) -> Iterator[str]:
    """A system that skips the hard ones would win."""
    groups = roles.groups(sheet)
    if roles.systems:
        names = [roles.name(sheet, n) for n in first_rows(groups).tolist()]
        counts = np.bincount(groups), np.bincount(groups, np.isnan(values[:, 0])).astype(int)
    else:
        names = list(map(sheet.name, roles.outputs))
        counts = np.full(len(names), len(values)), np.isnan(values).sum(axis=0)
    if (parts or roles.time is None) and (doubt := failures.doubt(names, *counts)):
        yield doubt
    for c in parts:
        levels = sheet.codes[:, c]
        has = np.bincount(groups[first_rows(joint(groups, levels))])
        is_shared = has.min() < has.max() == distinct(levels) and not words.heads_identifiers(sheet.name(c))
        if is_shared and accounting.explains(groups, levels, values):
            yield (
                f"{names[has.argmin()]!r} has {has.min():,} of the {has.max():,} levels of {sheet.name(c)!r}, which "
                "matters to the output, so --reduce combines unlike things. See --case-column"
            )


def _reduce(sheet: Sheet, roles: Roles, ids: Codes, values: Array, how: str | None) -> Array:
    """One row for each of the ids, which are replications of systems. The sheet keeps the first row of each."""
    if roles.time is not None:
        ids, values, steps = _steps(sheet, roles, ids, values, how)
        rows = f"time steps, by {sheet.name(roles.time)!r}"
    elif how is None or _measures(sheet, _differing(sheet, roles, ids)):
        raise _twins(sheet, roles, ids)
    else:
        steps = np.arange(len(sheet), dtype=float)
        rows = "rows, in their order"
    if parts := _differing(sheet, roles, ids if roles.time is None else joint(ids, sheet.codes[:, roles.time])):
        rows = f"rows, which differ in {quoted(list(map(sheet.name, parts)))}"
    if how == "sum" and np.any(np.isnan(values) & ~np.isnan(values).all(axis=0)):
        sheet.doubts.append("some of the values that --reduce sum adds are missing, and count as 0. Fill them in")
    elif how != "last":
        sheet.doubts.extend(_doubts_on_the_parts(sheet, roles, values, parts))
    order = np.lexsort((steps, ids))
    sizes = np.bincount(ids)
    sheet.keep(first_rows(ids))
    if sizes.max() > 1:
        span = f"{sizes.min():,} to {sizes.max():,}" if np.ptp(sizes) else f"{sizes.max():,}"
        sheet.remarks.append(f"the {how} of each replication's {span} {rows}")
    return _combined(values[order], first_rows(ids[order]), how)


def _repeated_rows(sheet: Sheet, roles: Roles) -> Codes:
    """Those that equal an earlier one, in their replication and in all but its other labels."""
    compared = [c for c in range(sheet.width) if c == roles.replication or c not in roles.labels]
    rows = np.ascontiguousarray(sheet.codes[:, compared])
    repeats = np.ones(len(sheet), bool)
    repeats[first_rows(rows.view(f"V{rows.itemsize * len(compared)}").ravel())] = False
    return repeats


def one_row_each(sheet: Sheet, roles: Roles, values: Array, options: Options) -> Array:
    assert roles.replication is not None
    if distinct(roles.groups_by_case(sheet), sheet.codes[:, roles.replication]) == len(sheet):
        return values
    if options.keep_all_rows and roles.time is None and not options.reduce:
        roles.replication = None
        return values
    if roles.time is not None or not options.reduce:  # with no column for time, equal rows may be two steps
        repeats = _repeated_rows(sheet, roles)
        sheet.leave_out(repeats, "repeated row")
        values = values[~repeats]
    ids = joint(roles.groups_by_case(sheet), sheet.codes[:, roles.replication])
    is_settled_wide = options.layout and not (roles.systems or roles.time is not None or options.reduce)
    if ids.max() + 1 == len(sheet) or is_settled_wide:
        return values
    return _reduce(sheet, roles, ids, values, options.reduce)


def without_repeated_seeds(sheet: Sheet, roles: Roles, values: Array) -> Array:
    """Runs of a system with one seed and one output are one replication.

    Where a seed does not always fix the output, only long decimals are taken to agree by more than chance.
    """
    seeds = [c for c in sheet.named(words.SEED) if c not in roles.systems and c not in roles.outputs]
    seeds = [c for c in seeds if sheet.codes[:, c].all()]
    ids = joint(roles.groups_by_case(sheet), *sheet.codes[:, seeds].T) if seeds else np.arange(len(sheet))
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
        roles.replication = seeds[-1] if len(seeds) == 1 else None
    return values[~repeats]
