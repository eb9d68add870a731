"""The one test of a column that a reading leaves unused: does it show that the rows are not plain replications?

It does if a few levels of it explain much of the output within systems, as a case or a factor does; or if it names
things that are no runs, such as vehicles. Any other column costs nothing.
"""

import re
import shlex

import numpy as np

from rands_fast.data import words
from rands_fast.data.columns import Columns
from rands_fast.data.sheet import Codes, Sheet, dense, distinct, joint
from rands_fast.support.checks import Array

_MUCH = 0.1  # of the variance within systems, beyond what chance would explain
_CHANCE = 0.002  # that any column that has no effect is taken to have one
_STRETCHES, _STRETCH = 20, 1000  # of rows, that stand for a long table
_MOST_VALUES = 200_000  # of a wide table
_SPARSE = 2  # a setting's levels leave at least so many times their number of places empty between them
_LOPSIDED = 3  # or its commonest level has at most so many times the rows of its rarest, whereas a count has a tail
_MOST = 0.8  # of a counter's levels. If every system has that many, it matters little whether they are cases
_STEM = re.compile(r"([^\W\d_]{2,})[\s_#.-]?\d[\d_.]*")  # as in "Van12" or "flow_0.3"


def _some_rows(n: int) -> Codes:
    if n <= _STRETCHES * _STRETCH:
        return np.arange(n)
    return (np.linspace(0, n - _STRETCH, _STRETCHES).astype(int)[:, None] + np.arange(_STRETCH)).ravel()


def _deviations(values: Array, ids: Codes) -> Array:
    return np.asarray(values - (np.bincount(ids, values) / np.bincount(ids))[ids])


def explains(groups: Codes, levels: Codes, values: Array, chance: float = _CHANCE) -> bool:
    """By an analysis of variance within systems. `values` has a column for each system of a wide table."""
    rows = _some_rows(len(values))
    table = values[rows, : max(_MOST_VALUES // len(rows), 1)]
    row, column = np.nonzero(~np.isnan(table))
    if not len(row) or distinct(levels[rows]) in (1, len(rows)):
        return False
    from scipy.special import fdtrc

    systems = joint(groups[rows][row], column)
    own = dense(levels[rows][row])
    within = _deviations(table[row, column], systems)
    free = len(within) - systems.max() - 1
    cells = joint(systems, own)
    repeats_within_systems = cells.max() + 1 <= 2 * len(within) / 3
    used = cells.max() - systems.max() if repeats_within_systems else own.max()
    total = within @ within
    rest = np.sum(_deviations(within, cells if repeats_within_systems else own) ** 2)
    if not (0 < used < free and total > 0):
        return False
    noise = max(rest, 1e-12 * total) / (free - used)
    return bool(1 - noise * free / total >= _MUCH and fdtrc(used, free - used, (total - rest) / used / noise) < chance)


def is_even(groups: Codes, levels: Codes) -> bool:
    """Whether every system has every level about equally often."""
    sizes = np.bincount(joint(groups, levels))
    return bool(len(sizes) == (groups.max() + 1) * distinct(levels) and np.ptp(sizes) <= (sizes.max() > 4))


def _was_set(columns: Columns, groups: Codes, c: int) -> bool:
    """And is not itself an outcome, as a count or a yes or no may be."""
    sheet = columns.sheet
    if columns.is_text(c) and not (c in sheet.named(words.STATUS) or words.TRUTH.fullmatch(sheet.text(0, c))):
        return True
    cells = joint(groups, columns[c])
    is_in_blocks = np.count_nonzero(np.diff(cells[np.argsort(groups, kind="stable")])) == cells.max() < len(cells) / 2
    has_a_pattern = is_in_blocks or is_even(groups, columns[c])
    if has_a_pattern or c in sheet.named(words.PARAMETER) or words.names_a_case(sheet.name(c)):
        return True
    levels = np.unique(columns.values(c)[np.isfinite(columns.values(c))])
    sizes = np.bincount(dense(columns[c]))
    if set(levels.tolist()) <= {0, 1} or sizes.min() < 2:
        return False
    is_sparse = len(levels) > 2 and np.ptp(levels) > (1 + _SPARSE) * len(levels) * np.diff(levels).min()
    return bool(is_sparse or sizes.max() <= _LOPSIDED * sizes.min())


def _names_other_things(columns: Columns, groups: Codes, c: int, counters: list[int]) -> bool:
    sheet = columns.sheet
    heading = words.tokens(sheet.name(c))
    first, last = (_STEM.fullmatch(sheet.text(n, c)) for n in (0, -1))
    stem = first[1].lower() if first and last and first[1] == last[1] else ""
    kinds = [word for word in (*heading, stem) if word not in ("", "id", "name", "no", "number")]
    is_headed_so = words.heads_identifiers(sheet.name(c)) or (c in counters and set(kinds) <= words.THINGS)
    is_an_identifier = stem or (kinds and is_headed_so)
    if not is_an_identifier or any(words.A_RUN.fullmatch(word) or words.names_a_case(word) for word in kinds):
        return False
    return bool(distinct(groups, columns[c]) > 0.9 * len(sheet))


def telling_column(
    sheet: Sheet, groups: Codes, values: Array, unused: list[int], counters: list[int], is_numbered: bool
) -> tuple[int, str] | None:
    """The first that casts doubt, and why. `counters` were taken to number the rows or the replications.

    Unless the replications are known to be numbered, those are tested too.
    """
    columns = Columns(sheet)
    guessed = [] if is_numbered else [c for c in counters if not words.names_a_run(sheet.name(c))]
    tested = unused + [c for c in guessed if np.bincount(groups).min() < _MOST * columns.levels(c)]
    for c in tested:
        is_telling = explains(groups, columns[c], values, _CHANCE / len(tested))
        if is_telling and (c in guessed or _was_set(columns, groups, c)):
            name = shlex.quote(sheet.name(c))
            return c, (
                f"column {sheet.name(c)!r} explains much of the output within systems, so the rows are not "
                f"replications of one thing. Say --case-column {name} if it names cases, add --system-column {name} if "
                f"it is a factor, or --replication-column {name} with --reduce if it names the runs"
            )
    if is_numbered:
        return None
    for c in unused + counters:
        if _names_other_things(columns, groups, c, counters):
            return c, (
                f"column {sheet.name(c)!r} names things such as {sheet.text(0, c)!r}, so the rows may be parts of one "
                "run. Name the runs with --replication-column, and add --reduce; or see --case-column"
            )
    return None
