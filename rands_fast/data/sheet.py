"""A table of cells. Each different cell is read once, and the table holds their numbers in that list."""

import itertools
import math
import zlib
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rands_fast.data import cells
from rands_fast.data.options import Question
from rands_fast.support import checks
from rands_fast.support.checks import Array, InputError, counted

MOST_BYTES = 200_000_000
MOST_CELLS = 20_000_000
_LONGEST_CELL = 2000
_MOST_LINES_IN_A_CELL = 20
_TABULATED = 4  # keys up to so many times their number index a table, which is quicker than sorting them
EMPTY, MISSING, NUMBER, TEXT = range(4)
Codes = NDArray[Any]


def quoted(names: Sequence[str], most: int = 6) -> str:
    return checks.first_few(list(map(repr, names[: most + 1])), most)


def first_rows(ids: Codes) -> Codes:
    """Of each different one, in the order of their values."""
    if ids.dtype.kind != "i" or ids.max(initial=0) > _TABULATED * len(ids):
        return np.unique(ids, return_index=True)[1]
    first = np.full(ids.max(initial=0) + 1, len(ids))
    np.minimum.at(first, ids, np.arange(len(ids)))
    return np.asarray(first[first < len(ids)])


def dense(keys: Codes) -> Codes:
    """0, 1, 2, ... for the different keys, in order of first appearance."""
    if keys.dtype.kind != "i" or keys.max(initial=0) > _TABULATED * len(keys):
        keys = np.unique(keys, return_inverse=True)[1]
    in_order = keys[np.sort(first_rows(keys))]
    numbers = np.zeros(keys.max(initial=0) + 1, np.int64)
    numbers[in_order] = np.arange(len(in_order))
    return numbers[keys]


def joint(*keys: Codes) -> Codes:
    """`dense` for combinations."""
    ids = dense(keys[0])
    for key in map(dense, keys[1:]):
        ids = dense(ids * (int(key.max()) + 1) + key)
    return ids


def distinct(*keys: Codes) -> int:
    ids = keys[0] if len(keys) == 1 else joint(*keys[:-1]) * (int(keys[-1].max()) + 1) + keys[-1]
    return int(np.count_nonzero(np.diff(np.sort(ids)))) + (len(ids) > 0)


def counts_up(values: Any, least: int = 3) -> bool:
    """0, 1, 2, ... or 1, 2, 3, ..."""
    return len(values) >= least and values[0] in (0, 1) and bool(np.all(np.diff(values) == 1))


def last_marked(marked: Any) -> Codes:
    """For each row, the nearest marked one at or above it; the first row if there is none."""
    return np.maximum.accumulate(np.where(marked, np.arange(len(marked)), 0))


def check_size(n_cells: int) -> None:
    checks.whole("the number of cells", n_cells, 0, MOST_CELLS)


def what_is_wrong(value: float) -> str:
    too_large = f"beyond the largest value allowed, {checks.LARGEST_VALUE:g}"
    return too_large if math.isfinite(value) else "not a finite number"


def places(groups: Codes) -> Codes:
    """Each row's number within its group."""
    order = np.argsort(groups, kind="stable")
    sizes = np.bincount(groups)
    result = np.empty(len(groups), np.int64)
    result[order] = np.arange(len(groups)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    return result


@dataclass
class Sheet:
    cells: list[Any]  # text, numbers, and None first
    kind: Codes  # of each of those
    plain: Array  # its value with a decimal point, or NaN
    codes: Codes  # by row and column
    lines: Codes  # each row's line in the file
    remarks: list[str]
    names: list[Any] | None = None
    batches: Codes | None = None  # each row's, in a table that was joined
    labels: int = 0  # so many of the first columns are a data frame's index
    turned: bool = False  # whether rows and columns have changed places
    gaps: set[Any] = field(default_factory=set)  # lines that follow an empty one
    faults: dict[str, str] = field(default_factory=dict)  # a workbook's cells that hold no value, and why
    takes_quantities: bool = False  # whether cells such as 11.3[h] and 1:02:03 are numbers
    is_spaced: bool = False  # whether only spaces part its cells
    doubts: list[str] = field(default_factory=list)  # what was assumed on weak evidence
    measures: Sequence[int] = ()  # columns that are used in another reading
    partial: frozenset[str] = frozenset()  # headings that some of its batches lack
    _headed: tuple[Any, dict[Any, list[int]]] = (None, {})  # `named`'s answers, with the names that they are for
    untidied: tuple[list[Any], Codes] | None = None  # the cells and codes as first read, if tidying respelt any

    def __len__(self) -> int:
        return len(self.codes)

    @property
    def width(self) -> int:
        return int(self.codes.shape[1])

    def row(self, n: int) -> list[Any]:
        return [self.cells[code] for code in self.codes[n].tolist()]

    def text(self, n: int, c: int) -> str:
        return cells.label(self.cells[self.codes[n, c]])

    def name(self, c: int) -> str:
        return str(c + 1) if self.names is None or self.names[c] is None else cells.label(self.names[c])

    def quoted(self, columns: Sequence[int]) -> str:
        return quoted(list(map(self.name, columns)))

    def headings(self) -> list[str]:
        return [self.name(c) for c in range(self.width)]

    def columns_called(self, wanted: Sequence[str]) -> list[int]:
        """Those of them that it has."""
        headings = self.headings() if wanted else []
        found = (checks.matching(cells.tidy(str(name)) or "", headings) for name in wanted)
        return [headings.index(name) for name in found if name]

    def named(self, *words: Any) -> list[int]:
        """The columns whose headings match one of the patterns."""
        if self._headed[0] is not self.names or self.names is None:
            self._headed = self.names, {}
        known = self._headed[1]
        for word in set(words) - known.keys():
            known[word] = [c for c, name in enumerate(self.names or ()) if type(name) is str and word.fullmatch(name)]
        return sorted({c for word in words for c in known[word]})

    def copy(self) -> "Sheet":
        return replace(self, codes=self.codes.copy(), remarks=list(self.remarks), doubts=list(self.doubts))

    def with_quantities(self) -> "Sheet":
        """A copy in which they are numbers."""
        texts = np.flatnonzero(self.kind == TEXT).tolist()
        found = [code for code in texts if any(cells.quantity(self.cells[code], mark) for mark in ".,")]
        kind = self.kind.copy()
        kind[found] = NUMBER
        return replace(self.copy(), kind=kind, takes_quantities=bool(found))

    def find(self, flag: str, wanted: str) -> int:
        names = self.headings()
        wanted = cells.tidy(str(wanted)) or ""
        name = checks.matching(wanted, names) or checks.choice(flag, wanted, names[:200])
        if names.count(name) > 1:
            raise InputError(f"two columns are both called {name!r}; give each its own name")
        return names.index(name)

    def kinds(self, c: int) -> Codes:
        return self.kind[self.codes[:, c]]

    def levels(self, c: int) -> list[str]:
        """The different cells of a column, in order of first appearance."""
        return [self.text(n, c) for n in np.sort(first_rows(self.codes[:, c])).tolist()]

    def keep(self, rows: Any) -> None:
        self.codes = self.codes[rows]
        self.lines = self.lines[rows]
        self.batches = None if self.batches is None else self.batches[rows]

    def part(self, rows: Any) -> "Sheet":
        part = replace(self)
        part.keep(rows)
        return part

    def by_batch(self, ids: Codes) -> Codes:
        """The same only within a batch."""
        return ids if self.batches is None else joint(ids, self.batches)

    def split(self) -> list["Sheet"]:
        """Into its batches, from which rows may be left out before they are gathered again."""
        if self.batches is None:
            return [self]
        return list(map(self.part, np.split(np.arange(len(self)), np.flatnonzero(np.diff(self.batches)) + 1)))

    def gather(self, parts: list["Sheet"]) -> None:
        if self.batches is not None:
            self.codes = np.concatenate([part.codes for part in parts])
            self.lines = np.concatenate([part.lines for part in parts])
            self.batches = np.concatenate([part.batches for part in parts if part.batches is not None])

    def leave_out(self, rows: Any, noun: str, advice: str = "") -> None:
        if rows.any():
            lines = checks.first_few(self.lines[rows].tolist(), 4)
            self.remarks.append(
                f"{counted(int(rows.sum()), noun)} left out ({'column' if self.turned else 'line'} {lines}{advice})"
            )
            self.keep(~rows)

    def note_unused(self, used: Iterable[int | None]) -> None:
        unused = sorted(set(np.flatnonzero(self.codes.any(axis=0)).tolist()) - {*used, *self.measures})
        if unused:
            self.remarks.append(f"column{'s' if len(unused) > 1 else ''} {self.quoted(unused)} not used")

    def keep_columns(self, columns: Sequence[int]) -> None:
        self.codes = self.codes[:, columns]
        self.labels = sum(c < self.labels for c in columns)
        self.names = None if self.names is None else [self.names[c] for c in columns]

    def code(self, values: Iterable[Any]) -> Codes:
        """For further cells."""
        more = of_rows([list(values)], [])
        self.kind = np.r_[self.kind, more.kind]
        self.plain = np.r_[self.plain, more.plain]
        self.cells = self.cells + more.cells
        return np.where(more.codes[0] > 0, more.codes[0] + len(self.cells) - len(more.cells), 0)

    def mark(self, outputs: Sequence[int]) -> str:
        """The file's one decimal mark, as the output and the other measures show it."""
        columns = sorted({*outputs, *self.measures})
        texts = self._texts(columns)
        if any(map("".join(texts).__contains__, ",，")):
            return cells.decimal_mark(texts)
        others = sorted(set(range(self.width)) - set(columns))
        beside = (text for c in others if not np.any(self.kinds(c) == TEXT) for text in self._texts([c]))
        has_commas = np.any((self.kind == NUMBER) & np.isnan(self.plain))
        if has_commas and (pair := cells.may_be_thousands(texts, beside)):
            raise InputError(
                f"the point in {pair[0]!r} stands beside the decimal comma in {pair[1]!r}; say whether it marks "
                "thousands (--decimal ,) or decimals (--decimal .)"
            )
        return "."

    def _texts(self, columns: Sequence[int]) -> list[str]:
        used = np.flatnonzero(np.bincount(self.codes[:, columns].ravel()))
        return [cell for cell in map(self.cells.__getitem__, used.tolist()) if type(cell) is str]

    def rough_numbers(self, columns: Sequence[int], rows: int) -> Array:
        """Of the first rows, for their sizes alone: with either decimal mark, and NaN for any text."""
        codes = self.codes[:rows, columns]
        values = self.plain.copy()
        used = np.unique(codes)
        for code in used[(self.kind[used] == NUMBER) & np.isnan(values[used])].tolist():
            number = cells.number(self.cells[code], ",")
            values[code] = (cells.quantity(self.cells[code], ".") or [math.nan])[0] if number is None else number
        return np.where(np.abs(values[codes]) <= checks.LARGEST_VALUE, values[codes], np.nan)

    def numbers(self, columns: Sequence[int], marks: Any) -> Array:
        """By one decimal mark, or each row's. NaN where a value is missing. Any other text is refused."""
        table = self.codes[:, columns] + np.reshape(marks == ",", (-1, 1)) * len(self.cells)
        values = np.r_[self.plain, np.full(len(self.cells), np.nan)]  # each cell with a point, and then with a comma
        used = np.flatnonzero(np.bincount(table.ravel()))
        units = dict[int, str]()
        for code in used[np.isnan(values[used])].tolist():
            cell, mark = self.cells[code % len(self.cells)], ".,"[code >= len(self.cells)]
            value = cells.number(cell, mark)
            if value is None and self.takes_quantities and (quantity := cells.quantity(cell, mark)):
                value, units[code] = quantity
            values[code] = math.inf if value is None else value
        table = values[table]
        if units:
            found = sorted({units.get(code, "none") for code in used[np.isfinite(values[used])].tolist()})
            if len(found) > 1:
                raise InputError(f"the output is in several units ({quoted(found)}); use one")
            self.remarks.append(f"values taken in {found[0]}")
        if len(too_large := np.argwhere(np.abs(table) > checks.LARGEST_VALUE)):
            n, c = too_large[0].tolist()
            cell = self.cells[self.codes[n, columns[c]]]
            place = f"line {self.lines[n]}, column {self.name(columns[c])!r}"
            place = f"column {self.lines[n]}, system {self.name(columns[c])!r}" if self.turned else place
            fault = f"{place}: {checks.show(cell)} is {what_is_wrong(table[n, c])}"
            if str(cell).startswith("="):
                raise InputError(f"{fault}; the formula was never calculated, so recalculate the workbook and save it")
            if not np.any(self.kinds(columns[c]) == NUMBER):
                raise Question(f"{fault}, nor is any cell of its column")
            raise InputError(f"{fault}; correct it, or empty the cell if the replication is missing")
        return table


def _abridged(cell: Any) -> Any:
    """A list of thousands of values is never an observation, and would slow every test on it."""
    if not isinstance(cell, str) or len(cell) <= _LONGEST_CELL:
        return cell
    is_an_array = cell.lstrip().startswith(("[", "(", "{", "array(", "tensor(")) and cell.rstrip()[-1:] in "])}"
    if cell.count("\n") > _MOST_LINES_IN_A_CELL and not is_an_array:
        raise InputError(
            f"the cell that begins {cell[:20]!r} runs over many lines; look for an unclosed quotation mark"
        )
    return f"{cell[:40]}... ({zlib.crc32(cell.encode(errors='replace')):08x})"


def _kind(cell: Any) -> tuple[int, float]:
    if cells.is_missing(cell):
        return EMPTY if cell is None else MISSING, math.nan
    value = cells.number(cell, ".")
    if value is None:
        return TEXT if cells.number(cell, ",") is None else NUMBER, math.nan
    return NUMBER, value


def of_rows(rows: Iterable[Sequence[Any]], remarks: list[str]) -> Sheet:
    numbering: dict[Any, int] = defaultdict(itertools.count(1).__next__, {None: 0})
    flat = [np.zeros(0, np.int32)]
    lengths = list[int]()
    source = iter(rows)
    while (some := list(itertools.islice(source, 256))) and len(lengths) <= MOST_CELLS:
        flat.append(np.fromiter(map(numbering.__getitem__, itertools.chain.from_iterable(some)), np.int32))
        lengths += map(len, some)
        if max(len(flat[-1]) / len(some) * len(lengths) / 2, len(numbering)) > MOST_CELLS:
            break
    width = max(lengths, default=0)
    if max(width, 1) * len(lengths) > MOST_CELLS:
        raise InputError(f"the table has more than the limit of {MOST_CELLS:,} cells")
    found = list(numbering)
    is_plain = cells.PLAIN.fullmatch
    kind = np.full(len(found), NUMBER, np.int8)
    plain = [math.nan] * len(found)
    same = np.arange(len(found))
    respelt = False
    for code, cell in enumerate(found):
        if type(cell) is str and is_plain(cell):
            plain[code] = float(cell)
        else:
            found[code] = tidy = cells.tidy(_abridged(cell))
            kind[code], plain[code] = _kind(tidy)
            same[code] = numbering.setdefault(tidy, code)
            respelt = respelt or (type(tidy) is str and tidy != cell.strip())
    codes = np.zeros((len(lengths), width), np.int32)
    codes[np.arange(width) < np.array(lengths, int)[:, None]] = np.concatenate(flat)
    sheet = Sheet(found, kind, np.array(plain), same.astype(np.int32)[codes], np.arange(1, len(codes) + 1), remarks)
    sheet.untidied = (list(numbering), codes) if respelt else None
    return sheet
