"""Finding the systems and replications in a grid of cells. What is skipped is said, and what is doubtful is refused."""

import math
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rands_fast import _checks
from rands_fast._checks import Array, InputError
from rands_fast.data import cells
from rands_fast.data.files import MOST_CELLS, Grid

_INDEX = re.compile(
    r"(rep(l(icat(ion|e))?)?|run|index|idx|id|row|seed|trial|iter(ation)?|obs(ervation)?|sample|no|nr|#)s?"
    r"[\s_.-]*(no|nr|number|num|id|#)?\.?|unnamed: 0",
    re.IGNORECASE,
)
_SYSTEM = re.compile(
    r"(system|design|scenario|alternative|policy|config(uration)?|variable|option|treatment|group|name)s?"
    r"[\s_.-]*(id|no|name|number)?",
    re.IGNORECASE,
)
_SUMMARY = re.compile(
    r"((grand )?total|sum|mean|average|avg|median|std|stdev|sd|var(iance)?|min|max|count)s?:?", re.IGNORECASE
)


@dataclass
class Options:
    """What the user has settled. None means work it out."""

    header: bool | None = None
    index: bool | None = None
    layout: str | None = None
    decimal: str | None = None
    system_column: str | None = None
    value_column: str | None = None
    skip_rows: int = 0


def label(cell: Any) -> str:
    """Spellings that look the same are the same: any space is one space, and accents are composed."""
    text = str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)
    return unicodedata.normalize("NFC", " ".join(text.split()))


def _is_text(cell: Any) -> bool:
    return not cells.is_missing(cell) and not cells.is_number(cell)


def _counts_up(values: list[Any], least: int = 3) -> bool:
    """0, 1, 2, ... or 1, 2, 3, ..."""
    numbers = [cells.number(value, ".") for value in values]
    return (
        len(numbers) >= least
        and numbers[0] in (0, 1)
        and numbers == [(numbers[0] or 0) + n for n in range(len(numbers))]
    )


@dataclass
class Sheet:
    options: Options
    remarks: list[str]
    rows: Grid = field(default_factory=list)
    lines: list[int] = field(default_factory=list)  # each row's line in the file
    names: list[Any] | None = None

    def column(self, c: int) -> list[Any]:
        return [row[c] for row in self.rows]

    def name(self, c: int) -> str:
        return str(c + 1) if self.names is None or self.names[c] is None else label(self.names[c])

    def load(self, grid: Grid) -> None:
        """Keep the rows and columns that hold something, below any title."""
        for line, raw in enumerate(grid, 1):
            row = [cells.tidy(cell) for cell in raw]
            if line > self.options.skip_rows and any(cell is not None for cell in row):
                self.rows.append(row)
                self.lines.append(line)
        if not self.rows:
            raise InputError("the table is empty")
        if blank := self.lines[-1] - self.lines[0] + 1 - len(self.lines):
            self.remarks.append(f"{blank} empty row{'s' * (blank > 1)} skipped")
        self._skip_titles()
        width = max(map(len, self.rows))
        if width * len(self.rows) > MOST_CELLS:
            raise InputError(f"the table has more than the limit of {MOST_CELLS:,} cells")
        self.rows = [row + [None] * (width - len(row)) for row in self.rows]
        used = [c for c in range(width) if any(row[c] is not None for row in self.rows)]
        if len(used) < width:
            self.rows = [[row[c] for c in used] for row in self.rows]
            if inner := used[-1] - used[0] + 1 - len(used):
                self.remarks.append(f"{inner} empty column{'s' * (inner > 1)} skipped")

    def _skip_titles(self) -> None:
        filled = [sum(cell is not None for cell in row) for row in self.rows[:200]]
        usual = Counter(filled[len(filled) // 2 :]).most_common(1)[0][0]

        def is_title(n: int) -> bool:
            first = next(cell for cell in self.rows[n] if cell is not None)
            if not _is_text(first) or n + 1 >= len(filled):
                return False
            if first.startswith("#") and len(first) > 1 and (filled[n] == 1 or first[1] == " "):
                return True
            # Short rows of text are titles if they hold a single cell, or if a full header comes after them.
            later = (m for m in range(n + 1, min(n + 10, len(filled))) if filled[m] >= usual)
            header = next((self.rows[m] for m in later), None)
            has_header = header is not None and not any(cells.is_number(cell) for cell in header)
            return (filled[n] == 1 and max(filled[n + 1 :]) > 1) or (filled[n] < usual and has_header)

        titles = 0
        while is_title(titles):
            titles += 1
        if titles:
            self.remarks.append(f"{titles} title row{'s' * (titles > 1)} skipped")
            del self.rows[:titles], self.lines[:titles]

    def take_header(self) -> None:
        first, below, header = self.rows[0], self.rows[1:], self.options.header
        if header is None:
            numeric = [c for c in range(len(first)) if any(cells.is_number(row[c]) for row in below[:50])]
            words = [c for c in numeric if _is_text(first[c])]
            numbers = [c for c in numeric if cells.is_number(first[c])]
            keyed = isinstance(first[0], str) and bool(_INDEX.fullmatch(first[0]) or _SYSTEM.fullmatch(first[0]))
            corner = first[0] is None and len(numbers) == len(first) - 1 and _counts_up(self.column(0)[1:], 2)
            header = keyed or corner or len(words) >= max(len(numbers), 1) or not numeric
            if not header and (words or _counts_up(first) or first == ["0", "1"]):
                example = (
                    f"has both numbers and text ({first[words[0]]!r})" if words else "counts up like column numbers"
                )
                raise InputError(
                    f"line {self.lines[0]} {example}; say whether it is a header with --header or --no-header"
                )
        if header:
            self.names = first
            del self.rows[0], self.lines[0]
            self.remarks.append("first row taken as the header")
        if not self.rows:
            raise InputError("the table has a header but no replications")
        for n in reversed(range(len(self.rows))):
            first_cell = self.rows[n][0]
            if self.rows[n] == self.names and _is_text(self.names[-1]):
                self.remarks.append(f"a repeat of the header on line {self.lines[n]} skipped")
                del self.rows[n], self.lines[n]
            elif n >= len(self.rows) - 6 and self._is_summary(first_cell):
                raise InputError(
                    f"line {self.lines[n]} ({first_cell!r}) looks like a summary, not a replication; delete it"
                )

    def _is_summary(self, cell: Any) -> bool:
        return isinstance(cell, str) and bool(_SUMMARY.fullmatch(cell)) and self.column(0).count(cell) == 1

    def numbers(self, columns: list[int]) -> Array:
        mark = self.options.decimal or cells.decimal_mark(row[c] for row in self.rows for c in columns)
        if mark == ",":
            self.remarks.append("decimal commas")
        values = np.empty((len(self.rows), len(columns)))
        for n, row in enumerate(self.rows):
            parsed = [cells.number(row[c], mark) for c in columns]
            for c, value in zip(columns, parsed, strict=True):
                if value is None or abs(value) > _checks.LARGEST_VALUE:
                    raise InputError(
                        f"line {self.lines[n]}, column {self.name(c)!r}: "
                        f"{_checks.show(row[c])} is not a finite number; "
                        "correct it, or empty the cell if the replication is missing"
                    )
            values[n] = parsed
        return values

    def find(self, flag: str, wanted: str | None) -> int | None:
        names = [self.name(c) for c in range(len(self.rows[0]))]
        return None if wanted is None else names.index(_checks.choice(flag, str(wanted), names))

    def system_column(self) -> int | None:
        """The column that names the systems, if this is a long table."""
        options, width = self.options, len(self.rows[0])
        if options.layout in ("wide", "rows") or options.system_column is not None:
            return self.find("system column", options.system_column)
        named = [c for c in range(width) if self.names and _SYSTEM.fullmatch(self.name(c))]
        named = [c for c in named if not re.search(r"\d", self.name(c))]
        text = [c for c in range(min(width, 20)) if sum(map(_is_text, self.column(c))) > len(self.rows) / 2]
        candidates = [c for c in named or text if 1 < len(set(self.column(c))) < len(self.rows)]
        if len(candidates) == 1:
            return candidates[0]
        if candidates or options.layout == "long" or options.value_column is not None:
            raise InputError("cannot tell which column names the systems; say which with --system-column")
        if options.layout is None and width <= 3 and not self.names:
            for c in range(width - 1):
                tally = Counter(self.column(c))
                codes = sorted(tally, key=lambda cell: cells.number(cell, ".") or 0)
                even = len(set(tally.values())) == 1 and len(tally) <= len(self.rows) / 3
                if even and _counts_up(codes, 2) and len(set(self.column(width - 1))) > len(tally):
                    raise InputError(
                        f"column {c + 1} repeats the same few whole numbers, as "
                        "if it numbered the systems of a long table; "
                        f"say --system-column {c + 1} if so, or --layout wide if not"
                    )
        return None

    def long(self, system: int) -> tuple[list[str], Array]:
        others = [c for c in range(len(self.rows[0])) if c != system]
        value = self.find("value column", self.options.value_column)
        others = [c for c in others if c != value]
        labels = self.column(system)
        if None in labels:
            raise InputError(f"line {self.lines[labels.index(None)]} names no system in column {self.name(system)!r}")
        labels = [label(cell) for cell in labels]
        own = [n for n, each in enumerate(labels) if each == labels[0]]
        counters = [c for c in others if self._is_row_number(c)]
        replication = next((c for c in others if self._named_index(c) and c not in counters), None)
        if replication is None and len(others) - len(counters) > (value is None):
            replication = next(
                (c for c in others if c not in counters and _counts_up([self.rows[n][c] for n in own], 2)), None
            )
        if value is None:
            rest = [c for c in others if c != replication and (c not in counters or len(others) == 1)]
            rest = [c for c in rest if any(map(cells.is_number, self.column(c)))]
            if len(rest) != 1:
                choices = ", ".join(map(self.name, rest or others))
                raise InputError(
                    f"cannot tell which column holds the output ({choices}); say which with --value-column, "
                    "or --layout wide if each is a system"
                )
            value = rest[0]
        ignored = [repr(self.name(c)) for c in others if c not in (value, replication)]
        self.remarks.append(
            f"long layout, with systems in column {self.name(system)!r} and output in {self.name(value)!r}"
        )
        self.remarks += [f"column{'s' * (len(ignored) > 1)} {', '.join(ignored)} not used"] * bool(ignored)
        return self._pivot(labels, replication, self.numbers([value])[:, 0])

    def _pivot(self, labels: list[str], replication: int | None, output: Array) -> tuple[list[str], Array]:
        systems: dict[str, int] = {}
        rows: dict[Any, int] = {}
        taken: Counter[str] = Counter()
        places: dict[tuple[int, int], int] = {}
        for n, name in enumerate(labels):
            taken[name] += 1
            key = taken[name] if replication is None else label(self.rows[n][replication])
            place = rows.setdefault(key, len(rows)), systems.setdefault(name, len(systems))
            if places.setdefault(place, n) != n:
                raise InputError(
                    f"lines {self.lines[places[place]]} and {self.lines[n]} are both replication {key} of {name!r}"
                )
        if len(rows) * len(systems) > MOST_CELLS:
            raise InputError(
                f"{len(systems):,} systems by {len(rows):,} replications is over the limit of {MOST_CELLS:,} cells"
            )
        spellings = Counter(name.casefold() for name in systems)
        if alike := [repr(name) for name in systems if spellings[name.casefold()] > 1]:
            self.remarks.append(f"{', '.join(alike[:6])} taken as different systems")
        values = np.full((len(rows), len(systems)), math.nan)
        values[tuple(np.array(list(places)).T)] = output
        return list(systems), values

    def _named_index(self, c: int) -> bool:
        return self.names is not None and isinstance(self.names[c], str) and bool(_INDEX.fullmatch(self.names[c]))

    def _is_remarks(self, c: int) -> bool:
        """Words throughout. A column such as "12 s" or "#DIV/0!" is a system in trouble, and is refused later."""
        if cells.is_number(self.rows[0][c]):
            return False
        filled = [cell for cell in self.column(c) if not cells.is_missing(cell)]
        return bool(filled) and all(
            isinstance(cell, str) and cell[0].isalpha() and cell.lower() != "inf" for cell in filled
        )

    def _is_row_number(self, c: int) -> bool:
        return _counts_up(self.column(c), 2)

    def _index_columns(self) -> list[int]:
        index, width = self.options.index, len(self.rows[0])
        if index is False:
            return []
        distinct = [c for c in range(width) if self._named_index(c) and len(set(self.column(c))) == len(self.rows)]
        first, unnamed = self.column(0), self.names is not None and self.names[0] is None
        shifted = not unnamed and self._is_row_number(0) and None not in self.column(width - 1)
        if shifted and self.names is not None and self.names[-1] is None:  # as R writes: no heading over row names
            self.names, unnamed = [None, *self.names[:-1]], True
        if index or unnamed or 0 in distinct:
            return sorted({0, *distinct})
        if all(map(_is_text, first)):
            if len({re.sub(r"[\d\s]", "", cell) for cell in first}) > 1 or not _INDEX.fullmatch(
                re.sub(r"[\d\s]", "", first[0])
            ):
                raise InputError(
                    f"the first column is text ({first[0]!r}); say --index if it labels replications, "
                    "or --layout rows if each row is a system"
                )
            return [0, *distinct]
        if _counts_up(first, 4):
            raise InputError(
                f"column {self.name(0)!r} counts up like replication numbers; "
                "say --index if it is those, or --no-index if it is a system"
            )
        return distinct

    def wide(self) -> tuple[list[str], Array]:
        index = self._index_columns()
        columns = [c for c in range(len(self.rows[0])) if c not in index]
        wordy = [c for c in columns if self._is_remarks(c)]
        columns = [c for c in columns if c not in wordy] if wordy else columns
        self.remarks += [f"column {self.name(c)!r} holds text and no numbers, and is not used" for c in wordy]
        self.remarks += [f"column {self.name(c)!r} taken as the replication's label" for c in index]
        if self.names is None:
            return [str(n + 1) for n in range(len(columns))], self.numbers(columns)
        for c in columns:
            if self.names[c] is None:
                line = next(line for line, row in zip(self.lines, self.rows, strict=True) if row[c] is not None)
                raise InputError(
                    f"line {line} has a value in column {c + 1}, which has no heading; add one, or if commas "
                    "are both delimiter and decimal mark, save the table with semicolons"
                )
        return [self.name(c) for c in columns], self.numbers(columns)

    def by_rows(self) -> tuple[list[str], Array]:
        named = self.options.index if self.options.index is not None else any(map(_is_text, self.column(0)))
        names = [label(cell) for cell in self.column(0)] if named else [str(n + 1) for n in range(len(self.rows))]
        return names, self.numbers(list(range(named, len(self.rows[0])))).T


def interpret(grid: Grid, options: Options, remarks: list[str]) -> tuple[list[str], Array]:
    """The systems' labels, and their replications by column with NaN for those that are missing."""
    sheet = Sheet(options, remarks)
    sheet.load(grid)
    sheet.take_header()
    if options.layout == "rows":
        return sheet.by_rows()
    system = sheet.system_column()
    return sheet.wide() if system is None else sheet.long(system)
