"""Does a column that names neither systems nor cases show that the rows are not plain replications?

It does if a few levels of it explain much of the output within systems, as a case or a factor does; if it counts a
system's rows more than once; or if it numbers runs that last through the cases. Any other column costs nothing.
"""

import re

import numpy as np

from rands_fast.data.options import Options, for_the_shell
from rands_fast.data.reading import Reading
from rands_fast.data.sheet import TEXT, Codes, Sheet, dense, distinct, joint
from rands_fast.support.checks import Array

_MUCH = 0.1  # of the variance within systems, beyond what chance would explain
_CHANCE = 0.002  # that any column that has no effect is taken to have one
_STRETCHES, _STRETCH = 20, 1000  # of rows, that stand for a long table
_MOST_VALUES = 200_000  # of a wide table
_SPARSE = 2  # a setting's levels leave at least so many times their number of places empty between them
_LOPSIDED = 3  # or its commonest level has at most so many times the rows of its rarest, whereas a count has a tail
_MOST = 0.8  # of a counter's levels. If every system has that many, it matters little whether they are cases
_FEWEST_NUMBERS = 3  # of a counter that starts again
_MOST_COLUMNS = 200
_OPENING, _VARIED = 8, 4  # the first values of a batch, and how many must differ for a match to be no accident
_TRUTH = re.compile(r"true|false|yes|no", re.IGNORECASE)
_POOLED = (
    "column {!r} counts through the same numbers more than once within a system, so several designs or runs were "
    "pooled. Name what tells them apart with --system-column, --case-column or --where"
)


def _some_rows(n: int) -> Codes:
    if n <= _STRETCHES * _STRETCH:
        return np.arange(n)
    return (np.linspace(0, n - _STRETCH, _STRETCHES).astype(int)[:, None] + np.arange(_STRETCH)).ravel()


def _deviations(values: Array, ids: Codes) -> Array:
    return np.asarray(values - (np.bincount(ids, values) / np.bincount(ids))[ids])


def explains(groups: Codes, levels: Codes, values: Array, chance: float = _CHANCE, much: float = _MUCH) -> bool:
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
    return bool(1 - noise * free / total >= much and fdtrc(used, free - used, (total - rest) / used / noise) < chance)


def is_even(groups: Codes, levels: Codes) -> bool:
    """Whether every system has every level about equally often."""
    sizes = np.bincount(joint(groups, levels))
    return bool(len(sizes) == (groups.max() + 1) * distinct(levels) and np.ptp(sizes) <= (sizes.max() > 4))


def _was_set(sheet: Sheet, groups: Codes, c: int) -> bool:
    """And is not itself an outcome, as a count or a yes or no may be."""
    column = sheet.codes[:, c]
    if np.mean(sheet.kinds(c) == TEXT) > 0.5 and not _TRUTH.fullmatch(sheet.text(0, c)):
        return True
    cells = joint(groups, column)
    is_in_blocks = np.count_nonzero(np.diff(cells[np.argsort(groups, kind="stable")])) == cells.max() < len(cells) / 2
    if is_in_blocks or is_even(groups, column):
        return True
    levels = np.unique(sheet.plain[column][np.isfinite(sheet.plain[column])])
    sizes = np.bincount(dense(column))
    if set(levels.tolist()) <= {0, 1} or sizes.min() < 2:
        return False
    is_sparse = len(levels) > 2 and np.ptp(levels) > (1 + _SPARSE) * len(levels) * np.diff(levels).min()
    return bool(is_sparse or sizes.max() <= _LOPSIDED * sizes.min())


def _comes_round(blocks: Codes, x: Array) -> bool:
    """Whether it mostly counts a block's rows in their order, and sometimes goes back."""
    order = np.argsort(blocks, kind="stable")
    steps = np.diff(x[order])[np.diff(blocks[order]) == 0]
    return bool(np.sum(steps == 1) > max(len(steps) * (1 - 1 / _FEWEST_NUMBERS), _FEWEST_NUMBERS) and np.any(steps < 0))


def check_numbering(sheet: Sheet, reading: Reading, c: int) -> None:
    """Of replications with several rows that nothing tells apart. Seeds and labels count in their order of coming."""
    if c not in reading.ignored and _comes_round(reading.blocks(sheet), dense(sheet.codes[:, c])):
        reading.doubts[c] = _POOLED.format(sheet.name(c))


def _starts_again(blocks: Codes, column: Codes, plain: Array) -> bool:
    """Whether it counts a block's rows more than once: mostly in their order, or in any order and equally often."""
    is_numeric = np.isfinite(plain[column])
    blocks, column = blocks[is_numeric], column[is_numeric]
    x = plain[column]
    if np.any(np.floor(x) < x) or distinct(column) < _FEWEST_NUMBERS or distinct(blocks, column) == len(x):
        return False
    cells = joint(blocks, column)
    is_even_in_each = np.all(np.bincount(cells)[cells] * (np.ptp(x) + 1) == np.bincount(blocks)[blocks])
    return bool(x.min() in (0, 1) and is_even_in_each) or _comes_round(blocks, x)


def _lasts_through_cases(sheet: Sheet, reading: Reading, groups: Codes, values: Array, c: int, chance: float) -> bool:
    """Whether it numbers the runs in each case, and one that is above the others in one case is so in the rest."""
    column = sheet.by_batch(sheet.codes[:, c])
    if not (reading.cases and distinct(groups, column) == len(sheet)):
        return False
    runs = joint(reading.groups(sheet), column)
    own = values.T[:_MOST_COLUMNS]  # of a wide table's systems
    return 2 * distinct(runs) <= len(runs) and any(
        explains(groups, runs, x[:, None], chance / len(own), 0) for x in own
    )


def _doubt(sheet: Sheet, reading: Reading, groups: Codes, values: Array, c: int, chance: float) -> str | None:
    column = sheet.codes[:, c]
    name = for_the_shell(sheet.name(c))
    is_unused = c != reading.replication
    may_be_cases = c == reading.replication and reading.rests_on_a_heading and not reading.is_numbered
    if may_be_cases or (is_unused and explains(groups, column, values, chance) and _was_set(sheet, groups, c)):
        return (
            f"column {sheet.name(c)!r} explains much of the output within systems, so the rows are not "
            f"replications of one thing. Say --case-column {name} if it names cases, add --system-column {name} if "
            f"it is a factor, or --replication-column {name} with --reduce if it names the runs. If it is only "
            "another output, see --ignore-column"
        )
    if _starts_again(sheet.by_batch(groups), column, sheet.plain):
        return _POOLED.format(sheet.name(c))
    if _lasts_through_cases(sheet, reading, groups, values, c, chance):
        return (
            f"column {sheet.name(c)!r} explains the output across cases, so those are parts of one run and not "
            f"independent. In place of --case-column, say --replication-column {name} with --reduce"
        )
    return None


def check_columns(sheet: Sheet, reading: Reading, values: Array, options: Options) -> int | None:
    """Adds the first doubt to the reading. Returns its column, if rows that differ in that cannot be paired."""
    groups = reading.groups_by_case(sheet)
    taken = {*reading.systems, *reading.cases, *reading.outputs, *reading.ignored, *sheet.measures}
    tested = [c for c in range(min(sheet.width, _MOST_COLUMNS)) if c not in taken and c != reading.time]
    if (r := reading.replication) in tested and r is not None:
        numbers = sheet.codes[:, r]
        n = distinct(numbers)
        aliases = {c for c in tested if n == distinct(sheet.codes[:, c]) == distinct(numbers, sheet.codes[:, c])}
        tested = [r, *sorted(set(tested) - aliases)]
        is_lacking = options.replication_column is None and np.bincount(groups).min() < _MOST * n
        reading.rests_on_a_heading = is_lacking and explains(groups, numbers, values)
    for c in tested:
        if doubt := _doubt(sheet, reading, groups, values, c, _CHANCE / len(tested)):
            reading.doubts[c] = doubt
            return c
    return None


def doubt_on_batches(sheet: Sheet, reading: Reading, values: Array) -> str | None:
    if sheet.batches is None:
        return None
    openings = [tuple(batch.codes[:_OPENING, reading.outputs].ravel().tolist()) for batch in sheet.split()]
    varied = [opening for opening in openings if len(set(opening)) >= _VARIED]
    if len(set(varied)) < len(varied):
        return "two files or sheets begin with the same values, as copies or runs from one seed do. Leave one out"
    groups = reading.groups_by_case(sheet)
    if 2 * distinct(groups, sheet.batches) <= len(sheet) and explains(groups, sheet.batches, values):
        return "a system's output differs from one file or sheet to another, so those are not batches of one experiment"
    return None
