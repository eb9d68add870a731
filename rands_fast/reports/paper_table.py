"""A study as the table of a paper: its layout and its caption."""

import itertools
import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from rands_fast.reports import captions, digits, results, titles
from rands_fast.reports.cells import NAMED, Axes, Cell, Cells, Labels, differs, grouped, values_on
from rands_fast.support import checks, latex
from rands_fast.support.checks import InputError
from rands_fast.support.printing import Printable, Table, as_markdown, printable, terminal_width

BELOW, SHARP = "†", "‡"
_WIDEST = 92  # letters of small type across a page of 17 cm
_WIDEST_IN_NORMAL_TYPE = 62  # across that of LaTeX's article class
_MOST_COLUMNS = 12  # that are chosen unasked
_FULL = 0.75  # the share of places that such columns must fill
_MOST_ASKED_FOR = 200
_LINES_ON_A_PAGE = 36
_SYMBOL = r"(?<!\S)([a-z])(?:\$(_\{0\})\$)?(?= = )"


@dataclass(frozen=True)
class _Entry:
    number: str
    marks: str = ""


def _default_values(cells: Cells) -> list[str]:
    """The chance of being right, whatever else is promised, and the cost unless a budget fixes it."""
    done = [cell for cell in cells.all if cell.is_ok]
    is_tiny = any(map(digits.is_tiny, done))
    values = ["error" if is_tiny else "pcs"]
    for cell in done:
        promised = results.claim_of(cell.row).measure
        if promised and promised != "pcs" and promised in cell.row and not results.repeats_pcs(cell.row, promised):
            values.append(promised)
    if any("subset_size" in cell.row for cell in done):
        values.append("subset_size")
    if not all("budget" in cell.at or "budget_each" in cell.at for cell in cells.all):
        values.append("rep")
    return list(dict.fromkeys(values))


def _in_order(cells: Sequence[Cell], axes: Sequence[str]) -> list[list[Cell]]:
    """Grouped by the first axis, then by the second, and so on, each as the study lists it."""
    ranks = [{key: n for n, key in enumerate(dict.fromkeys(cell.at.get(axis) for cell in cells))} for axis in axes]
    return sorted(grouped(cells, axes), key=lambda group: list(map(dict.get, ranks, group[0].key(axes))))


def _is_of_some_procedures(cells: Cells, axis: str) -> bool:
    return axis not in NAMED and not all(differs(own, axis) for own in grouped(cells.all, ["procedure"]))


class _Layout:
    """The entries of a table, as plain text."""

    def __init__(self, cells: Cells, rows: list[str], columns: list[str], values: list[str], margins: bool) -> None:
        self.cells = cells
        self.values = values
        others = cells.left_over(rows, columns)
        inner = [axis for axis in others if _is_of_some_procedures(cells, axis)]
        rows = [axis for axis in others if axis not in inner] + rows + inner
        *self.stubs, self.across = cells.with_variants(*([axis] for axis in rows), columns)
        self.down = [axis for stub in self.stubs for axis in stub]
        self.groups = _in_order(cells.all, self.across)
        if (count := len(self.groups) * len(values)) > _MOST_ASKED_FOR:
            raise InputError(f"there would be {count:,} columns, and {_MOST_ASKED_FOR} is the most; make them rows")
        self.is_partly_sharp = len({cell.is_sharp for cell in cells.all if cell.is_ok}) > 1
        lines = _in_order(cells.all, self.down)
        self.labels = [[self._label(line, stub) for stub in self.stubs] for line in lines]
        line_of = {cell: n for n, line in enumerate(lines) for cell in line}
        self.entries = [[_Entry("")] * count for _ in lines]
        for column, (group, name) in enumerate(itertools.product(self.groups, values)):
            written = digits.written(group, name, cells.all, margins)
            for cell, number in zip(group, written, strict=True):
                self.entries[line_of[cell]][column] = _Entry(number, self._marks(cell, name))

    def _label(self, line: list[Cell], stub: list[str]) -> str:
        if stub[0] in NAMED:
            return self.cells.name(line, stub)
        return titles.value_in_print(line[0].at.get(stub[0], ""))

    def _marks(self, cell: Cell, name: str) -> str:
        """A miss is marked on what was promised, or else on the first value."""
        promised = results.claim_of(cell.row).measure
        bearing = [each for each in self.values if titles.COMPLEMENTS.get(each, each) == promised] or self.values[:1]
        marks = BELOW if name in bearing and cell.is_missed else ""
        return marks + SHARP if self.is_partly_sharp and cell.is_sharp and name in captions.ON_PCS else marks

    def stub_heads(self) -> list[str]:
        return [stub[0].capitalize() if stub[0] in NAMED else titles.symbol_of(stub[0]) for stub in self.stubs]

    def group_heads(self) -> list[str]:
        return [self.cells.name(group, self.across) for group in self.groups]

    def value_heads(self) -> list[str]:
        return list(map(titles.outcome_label, self.values))

    def heads(self) -> list[str]:
        """In one line."""
        if self.across and len(self.values) == 1:
            return self.group_heads()
        pairs = itertools.product(self.group_heads(), self.value_heads())
        return [f"{value}, {group}" if group else value for group, value in pairs]

    def width(self) -> int:
        """In letters, with the gaps between columns."""
        numbers = [[entry.number for entry in line] for line in self.entries]
        lines = [self.stub_heads() + self.value_heads() * len(self.groups), *map(list.__add__, self.labels, numbers)]
        widths = [max(map(len, column)) + 2 for column in zip(*lines, strict=True)]
        each = len(self.values)
        spans = [sum(widths[n : n + each]) for n in range(len(self.stubs), len(widths), each)]
        return sum(widths[: len(self.stubs)]) + sum(map(max, spans, (len(head) + 2 for head in self.group_heads())))

    def is_full(self) -> bool:
        return len(self.cells.all) >= _FULL * len(self.labels) * len(self.groups)

    def without_repeats(self, labels: list[list[str]]) -> Iterator[list[str]]:
        """An outer label stands only on the first of its lines."""
        for before, line in zip([[], *labels], labels, strict=False):
            same = next((n for n, pair in enumerate(zip(before, line[:-1], strict=False)) if pair[0] != pair[1]), None)
            blank = min(len(before), len(line[:-1])) if same is None else same
            yield [""] * blank + line[blank:]


def _best_layout(cells: Cells, rows: list[str] | None, values: list[str], margins: bool) -> _Layout:
    """With the parameter in its columns that makes it shortest and still fits a page; or else with the procedures."""
    shared = [axis for axis in cells.varying if axis not in NAMED and all(axis in cell.at for cell in cells.all)]
    candidates = sorted(shared, key=lambda axis: -len(values_on(cells.all, axis)))
    if "procedure" in cells.varying and cells.left_over(["procedure"]):
        candidates.append("procedure")
    down = ["procedure"] if rows is None else rows
    for axis in (axis for axis in candidates if axis not in (rows or ())):
        beside = [each for each in down if each != axis]
        if len(grouped(cells.all, cells.with_variants(beside, [axis])[1])) * len(values) <= _MOST_COLUMNS:
            layout = _Layout(cells, beside, [axis], values, margins)
            if layout.stubs and layout.is_full() and layout.width() <= _WIDEST:
                return layout
    return _Layout(cells, down, [], values, margins)


def _number_in_latex(entry: _Entry) -> str:
    """Marks hang outside the column, so that the digits stay in line."""
    number = re.sub(r"e(-?)\+?0*(\d+)", r"$\\times10^{\1\2}$", latex.escape(entry.number))
    if not entry.marks:
        return number
    marks = latex.escape(entry.marks).replace("$", "")
    is_a_power = r"\times" in number  # a raised mark would look like one more digit of the exponent
    return rf"{number}\rlap{{\,${marks}$}}" if is_a_power else rf"{number}\rlap{{$^{{{marks}}}$}}"


def _in_latex(text: str) -> str:
    """A parameter of one letter is in italics, and stays on one line with its value."""
    escaped = latex.escape(printable(text))
    return re.sub(_SYMBOL, r"$\1\2$", escaped).replace(" = ", "~=~")


class StudyTable(Printable):
    """A study as a paper's table. Print it, or take `to_latex()` or `to_markdown()`; `caption` is its caption.

    `results` is a `StudyResult`, a data frame from `load_results`, or a study's folder. For the other arguments
    see `StudyResult.table`.
    """

    def __init__(
        self,
        results: Any,
        rows: Axes = None,
        columns: Axes = None,
        values: Axes = None,
        *,
        where: Mapping[str, Any] | None = None,
        labels: Labels = None,
        margins: bool = False,
    ) -> None:
        cells = Cells(results, where, labels)
        margins = checks.flag("margins", margins)
        named = [values] if isinstance(values, str) else values
        if not isinstance(named, list | tuple | None):
            raise InputError(f"values must be a list of outcomes, such as ['pcs', 'rep']; got {checks.show(values)}")
        outcomes = list(dict.fromkeys(map(cells.outcome, named))) if named else _default_values(cells)
        down = None if rows is None else cells.listed("rows", rows)
        if columns is None:
            self._layout = _best_layout(cells, down, outcomes, margins)
        else:
            across = cells.listed("columns", columns)
            down = down if down is not None else [] if "procedure" in across else ["procedure"]
            self._layout = _Layout(cells, down, across, outcomes, margins)
        self.caption = " ".join(self._sentences(margins))

    def _sentences(self, margins: bool) -> Iterator[str]:
        layout = self._layout
        cells, values = layout.cells, layout.values
        yield f"{captions.joined(layout.value_heads())}, {captions.runs(cells)}."
        reaches = [reach for name in values for reach in digits.reaches(cells.all, name)]
        if margins:
            yield "± reaches the further end of the 95% interval."
        elif reaches:
            yield f"The 95% intervals lie within {captions.joined(reaches)}."
        yield from captions.units(cells, values)
        yield from captions.settings(cells, [*layout.down, *layout.across])
        yield from captions.guarantees(cells)
        yield from captions.unvaried(cells, values)
        entries = [entry for line in layout.entries for entry in line]
        missed = [str(results.claim_of(cell.row).measure) for cell in cells.all if cell.is_missed]
        if missed:
            measures = captions.joined(map(titles.outcome_label, missed), "or")
            yield f"{BELOW} The whole interval of {measures} lies below the promised 1 − α."
        if any(SHARP in entry.marks for entry in entries):
            yield f"{SHARP} A sharp estimate; the others are counts."
        elif set(values) & set(captions.ON_PCS) and any(cell.is_sharp for cell in cells.all):
            yield "Every PCS is a sharp estimate."
        if any(entry.number.startswith("<") for entry in entries):
            yield "< No run was wrong; this is the upper end of the interval."
        if any(entry.number.startswith("≥") for entry in entries):
            yield "≥ A lower bound, since runs were truncated, which voids a guarantee."
        else:
            yield from captions.truncation(cells)

    def _table(self, heads: list[str]) -> Table:
        """Marks stand in front, so that the digits stay in line."""
        layout = self._layout
        lines = [
            [*labels, *(f"{entry.marks} {entry.number}".strip() for entry in entries)]
            for labels, entries in zip(layout.labels, layout.entries, strict=True)
        ]
        return Table(layout.stub_heads() + heads, lines, labels=len(layout.stubs))

    def _parts(self) -> Iterator[str | Table]:
        yield self._table(self._layout.heads())
        yield self.caption

    def __repr__(self) -> str:
        """Where they fit, each group of columns has its name above it."""
        layout = self._layout
        text = self._table(layout.heads()).text()
        narrow = self._table(layout.value_heads() * len(layout.groups))
        if layout.across and len(layout.values) > 1 and narrow.fits():
            rule = narrow.text().splitlines()[1]
            starts = [column.start() for column in re.finditer("-+", rule)][len(layout.stubs) :: len(layout.values)]
            rooms = [end - start - 2 for start, end in itertools.pairwise([*starts, len(rule) + 2])]
            heads = list(map(printable, layout.group_heads()))
            if all(len(head) <= room for head, room in zip(heads, rooms, strict=True)):
                above = " " * starts[0] + "  ".join(map(str.center, heads, rooms))
                text = f"{above.rstrip()}\n{narrow.text()}"
        return f"{text}\n\n{textwrap.fill(printable(self.caption), terminal_width())}"

    def to_markdown(self) -> str:
        return f"{self._table(self._layout.heads()).markdown()}\n\n{as_markdown(printable(self.caption))}"

    def _latex_head(self) -> Iterator[str]:
        layout = self._layout
        stubs, each = len(layout.stubs), len(layout.values)
        heads = layout.heads()
        if layout.across and each > 1:
            spanning = [rf"\multicolumn{{{each}}}{{c}}{{{_in_latex(head)}}}" for head in layout.group_heads()]
            yield " & ".join([""] * stubs + spanning) + r" \\"
            firsts = range(stubs + 1, stubs + 1 + len(heads), each)
            yield " ".join(rf"\cmidrule(lr){{{first}-{first + each - 1}}}" for first in firsts)
            heads = layout.value_heads() * len(layout.groups)
        yield " & ".join(map(_in_latex, layout.stub_heads() + heads)) + r" \\"

    def _latex_tabular(self, lines: range) -> Iterator[str]:
        layout = self._layout
        yield rf"\begin{{tabular}}{{{'l' * len(layout.stubs)}{'r' * len(layout.entries[0])}}}"
        yield from (r"\toprule", *self._latex_head(), r"\midrule")
        shown = layout.without_repeats([layout.labels[n] for n in lines])
        has_blocks = len({tuple(layout.labels[n][:-1]) for n in lines}) < len(lines)
        for n, labels in zip(lines, shown, strict=True):
            if n != lines[0] and has_blocks and any(labels[:-1]):
                yield r"\addlinespace"
            yield " & ".join([*map(_in_latex, labels), *map(_number_in_latex, layout.entries[n])]) + r" \\"
        yield from (r"\bottomrule", r"\end{tabular}")

    def to_latex(self, *, label: str | None = None, floating: bool = True) -> str:
        """A `table` with its caption, or several where one would outgrow a page. It needs the package booktabs.

        `label` is for ``\\ref``. Without `floating` it is one bare `tabular`, for a table of your own.
        """
        lines = range(len(self._layout.labels))
        if label is not None and not re.fullmatch(r"[\w:.+/-]+", str(label), re.ASCII):
            raise InputError(f"label must be letters, digits and any of _:.+/-; got {checks.show(label)}")
        if not floating:
            return "\n".join(self._latex_tabular(lines))
        size = r"\small" if self._layout.width() > _WIDEST_IN_NORMAL_TYPE else ""
        pages = -(-len(lines) // _LINES_ON_A_PAGE)
        each = -(-len(lines) // pages)
        parts = []
        for first in lines[::each]:
            caption = "Continued." if first else _in_latex(self.caption)
            parts += [r"\begin{table}", r"\centering" + size, rf"\caption{{{caption}}}"]
            if label and not first:
                parts.append(rf"\label{{{label}}}")
            parts += [r"\smallskip", *self._latex_tabular(lines[first : first + each]), r"\end{table}"]
            if pages > 1:
                parts.append(r"\clearpage")  # LaTeX holds only so many floats
        return "\n".join(parts)
