"""From rows with known roles to a column of replications for each system."""

from collections import Counter
from typing import NoReturn

import numpy as np

from rands_fast._checks import Array, InputError
from rands_fast.data import summaries, words
from rands_fast.data.options import Options, flags
from rands_fast.data.roles import Columns, Roles
from rands_fast.data.sheet import MOST_CELLS, NUMBER, Codes, Sheet, dense, distinct, joint, last_marked, places, quoted

_REDUCE = "--reduce last, or mean, sum, min or max"


def _groups(sheet: Sheet, roles: Roles) -> Codes:
    return joint(*sheet.codes[:, roles.systems].T) if roles.systems else np.zeros(len(sheet), np.int64)


def _first_rows(ids: Codes) -> Codes:
    return np.unique(ids, return_index=True)[1]


def _drop_summaries(sheet: Sheet, roles: Roles, values: Array, mark: str) -> Array:
    """Those under the whole table; those under each system, whose name they may leave out; and those on top."""
    keys = roles.systems + ([roles.replication] if roles.replication is not None else roles.labels[:1])

    def without(groups: Codes, labels: list[int], top: bool) -> Array:
        bare = ~sheet.codes[:, labels].all(axis=1)
        return np.asarray(values[summaries.drop_at_end(sheet, groups, roles.outputs, values, mark, bare, top)])

    if roles.systems and not sheet.codes[-1, roles.systems].any():
        values = without(np.zeros(len(sheet), int), roles.systems, top=False)
    for top in (False, True):
        last_named = last_marked(sheet.codes[:, roles.systems].any(axis=1))
        values = without(dense(_groups(sheet, roles)[last_named]), keys, top)
    return values


def _drop_summary_columns(sheet: Sheet, roles: Roles, values: Array) -> Array:
    """In a wide table: those whose heading says so, and which are the mean or the sum of the others."""
    headed = set(sheet.named(words.SUMMARY, words.MARGIN))
    named = np.array([c in headed for c in roles.outputs])
    if not named.any() or np.sum(~named) < 2:
        return values
    others = values[:, ~named]
    sums, counts = np.nansum(others, axis=1), np.maximum(np.sum(~np.isnan(others), axis=1), 1)
    for n in np.flatnonzero(named):
        if any(np.nanmax(np.abs(values[:, n] - x), initial=0) < 0.05 * np.std(x) for x in (sums, sums / counts)):
            left_out = [sheet.name(c) for c in roles.outputs if c in headed]
            sheet.remarks.append(f"{quoted(left_out)} left out, as summarising the other systems")
            roles.outputs = [c for c in roles.outputs if c not in headed]
            return others
    return values


def _refuse_twins(sheet: Sheet, roles: Roles, ids: Codes, has_steps: bool) -> NoReturn:
    """Rows that claim the same place. The advice comes from the columns in which they differ."""
    assert roles.replication is not None
    later = int(np.flatnonzero(places(ids))[0])
    first, columns = int(np.flatnonzero(ids == ids[later])[0]), Columns(sheet)
    whose = f" of {_name(sheet, roles, first)!r}" if roles.systems else ""
    problem = (
        f"lines {sheet.lines[first]} and {sheet.lines[later]} are both replication "
        f"{sheet.text(first, roles.replication)}{whose}"
    )
    others = [c for c in columns.first if c not in (*roles.outputs, *roles.labels, *roles.systems, roles.time)]
    differing = [c for c in others if distinct(ids, columns[c]) > ids.max() + 1]
    factors = [c for c in differing if columns.is_text(c) or columns.in_step(c, roles.replication)]
    if agents := [c for c in differing if sheet.name(c) == "AgentID"]:
        advice = (
            f"{sheet.name(roles.outputs[0])!r} differs between agents, so pick a model's output, or one agent with "
        )
        advice += flags("where", f"AgentID={sheet.text(first, agents[0])}")
    elif factors:
        names = [sheet.name(c) for c in factors]
        one_level = flags("where", *(f"{sheet.name(c)}={sheet.text(first, c)}" for c in factors))
        readings = [f"{one_level} for one of {quoted(sheet.levels(factors[-1]))}"]
        if not any(c in sheet.named(words.MEASURE) or sheet.name(c) in ("module", "name") for c in factors):
            design = flags("system-column", *map(sheet.name, roles.systems), *names)
            readings.append(f"{design} if they are different systems")
        if len(factors) == 1 and roles.time is None and not columns.is_text(factors[0]):
            readings.append(f"{_REDUCE} if they are time steps")
        advice = f"they differ in {quoted(names)}, so say {', or '.join(readings)}"
    elif has_steps:
        advice = "they are at the same time step too, so correct or delete one"
    else:
        advice = f"say {_REDUCE} if they are time steps, or --keep-all-rows if both are replications"
    raise InputError(f"{problem}; {advice}")


def _reduce(sheet: Sheet, roles: Roles, ids: Codes, values: Array, how: str | None) -> Array:
    """One row for each of the ids, which are replications of systems. The sheet keeps the first row of each."""
    columns, steps = Columns(sheet), np.arange(len(sheet), dtype=float)
    if roles.time is not None:
        moments = joint(ids, columns[roles.time])
        firsts = _first_rows(moments)
        same = (values == values[firsts][moments]) | (np.isnan(values) & np.isnan(values[firsts][moments]))
        if not same.all():  # as opposed to one value, repeated beside each agent's
            _refuse_twins(sheet, roles, moments, has_steps=True)
        sheet.keep(firsts)
        ids, values, steps = ids[firsts], values[firsts], steps[firsts]
        if np.all(sheet.kinds(roles.time) == NUMBER):
            steps = sheet.numbers([roles.time], sheet.mark([roles.time]))[:, 0]
        if how is None and len(ids) > ids.max() + 1:
            name = sheet.name(roles.time)
            raise InputError(f"each replication has several time steps, in column {name!r}; say {_REDUCE}")
    else:
        others = (c for c in columns.first if c not in roles.outputs and columns.is_text(c) and c not in roles.labels)
        if how is None or any(distinct(ids, columns[c]) > ids.max() + 1 for c in others):
            _refuse_twins(sheet, roles, ids, has_steps=False)
    order = np.lexsort((steps, ids))
    values, starts = values[order], _first_rows(ids[order])
    sizes, present = np.diff(np.r_[starts, len(ids)]), np.add.reduceat(~np.isnan(values), starts, dtype=int)
    sheet.keep(_first_rows(ids))
    if sizes.max() > 1:
        span = f"{sizes.min():,} to " * bool(np.ptp(sizes)) + f"{sizes.max():,}"
        order_by = "in the order of the rows" if roles.time is None else f"by {sheet.name(roles.time)!r}"
        sheet.remarks.append(f"the {how} of each replication's {span} time steps, {order_by}")
    if how in ("min", "max"):
        return np.asarray((np.fmin if how == "min" else np.fmax).reduceat(values, starts))
    if how in ("sum", "mean"):
        sums = np.where(present, np.add.reduceat(np.nan_to_num(values), starts), np.nan)
        return sums if how == "sum" else sums / np.maximum(present, 1)
    return values[starts + sizes - 1]


def _one_row_each(sheet: Sheet, roles: Roles, values: Array, options: Options) -> Array:
    assert roles.replication is not None
    if distinct(_groups(sheet, roles), sheet.codes[:, roles.replication]) == len(sheet):
        return values
    if options.keep_all_rows and roles.time is None and not options.reduce:
        roles.replication = None
        return values
    if roles.time is not None or not options.reduce:  # with no column for time, equal rows may be two steps
        compared = [c for c in range(sheet.width) if c == roles.replication or c not in roles.labels]
        rows = np.ascontiguousarray(sheet.codes[:, compared])
        repeats = np.ones(len(sheet), bool)
        repeats[_first_rows(rows.view(f"V{rows.itemsize * len(compared)}").ravel())] = False
        sheet.leave_out(repeats, "repeated row")
        values = values[~repeats]
    ids = joint(_groups(sheet, roles), sheet.codes[:, roles.replication])
    if ids.max() + 1 == len(sheet) or not (
        roles.systems or roles.time is not None or options.reduce or not options.layout
    ):
        return values
    return _reduce(sheet, roles, ids, values, options.reduce)


def _name(sheet: Sheet, roles: Roles, n: int) -> str:
    if roles.spelt_out:
        return ", ".join(f"{sheet.name(c)}={sheet.text(n, c)}" for c in roles.systems)
    return sheet.text(n, roles.systems[0])


def _wide(sheet: Sheet, roles: Roles) -> list[str]:
    if not sheet.turned:
        sheet.remarks += [f"column {sheet.name(c)!r} taken as the replication's label" for c in roles.labels]
    if sheet.names is None:
        return [str(n + 1) for n in range(len(roles.outputs))]
    for c in roles.outputs:
        if sheet.names[c] is None and sheet.codes[:, c].any():
            raise InputError(
                f"line {sheet.lines[sheet.codes[:, c] > 0][0]} has a value in column {c + 1}, which has no heading; "
                "add one, or if commas are both delimiter and decimal mark, save the table with semicolons"
            )
    return [sheet.name(c) for c in roles.outputs]


def _long(sheet: Sheet, roles: Roles, values: Array) -> tuple[list[str], Array]:
    for n in np.flatnonzero(~sheet.codes[:, roles.systems].any(axis=1))[:1]:
        raise InputError(f"line {sheet.lines[n]} names no system in column {sheet.name(roles.systems[0])!r}")
    groups = _groups(sheet, roles)
    labels = [_name(sheet, roles, n) for n in _first_rows(groups).tolist()]
    numbers = {name: n for n, name in enumerate(dict.fromkeys(labels))}  # in a workbook, 1 and "1" are one system
    names, groups = list(numbers), np.array([numbers[name] for name in labels])[groups]
    rows = places(groups) if roles.replication is None else dense(sheet.codes[:, roles.replication])
    if roles.replication is not None and (rows.max() + 1 == len(sheet) or distinct(groups, rows) < len(sheet)):
        order = np.argsort(sheet.plain[sheet.codes[:, roles.replication]], kind="stable")  # systems share no numbers
        rows[order] = places(groups[order])
    if (rows.max() + 1) * len(names) > MOST_CELLS:
        raise InputError(
            f"{len(names):,} systems by {rows.max() + 1:,} replications is over the limit of {MOST_CELLS:,} cells"
        )
    used = (*roles.systems, *roles.outputs, roles.replication, roles.time)
    unused = [sheet.name(c) for c in range(sheet.width) if c not in used and sheet.codes[:, c].any()]
    sheet.remarks.append(
        f"long layout, with systems in column{'s' * (len(roles.systems) > 1)} "
        f"{quoted([sheet.name(c) for c in roles.systems])} and output in {sheet.name(roles.outputs[0])!r}"
    )
    sheet.remarks += [f"column{'s' * (len(unused) > 1)} {quoted(unused)} not used"] * bool(unused)
    spellings = Counter(name.casefold() for name in names)
    if alike := [name for name in names if spellings[name.casefold()] > 1]:
        sheet.remarks.append(f"{quoted(alike)} taken as different systems")
    table = np.full((rows.max() + 1, len(names)), np.nan)
    table[rows, groups] = values[:, 0]
    return names, table


def replications(sheet: Sheet, roles: Roles, options: Options) -> tuple[list[str], Array]:
    """The systems' labels, and their replications by column with NaN for those that are missing."""
    mark = options.decimal or sheet.mark(roles.outputs)
    sheet.remarks += ["decimal commas"] * (mark == ",")
    values = sheet.numbers(roles.outputs, mark)
    if roles.outputs and not options.keep_all_rows:
        values = _drop_summaries(sheet, roles, values, mark)
        values = values if roles.systems else _drop_summary_columns(sheet, roles, values)
    if roles.replication is not None:
        values = _one_row_each(sheet, roles, values, options)
    elif options.reduce:
        raise InputError("--reduce needs a column that numbers the replications, headed replication, run or seed")
    return _long(sheet, roles, values) if roles.systems else (_wide(sheet, roles), values)
