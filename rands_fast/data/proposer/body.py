"""The body of a table: without titles, header, units or labelled summaries, and only the rows asked for."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from rands_fast.data import cells
from rands_fast.data.options import Options, Question
from rands_fast.data.proposer import words
from rands_fast.data.proposer.tools import netlogo
from rands_fast.data.sheet import NUMBER, TEXT, Sheet, counts_up, distinct, last_marked, quoted
from rands_fast.data.summaries import KEEP
from rands_fast.support.checks import InputError, counted

ALONE = "the table holds summaries ({}): means are not enough, so export one value for each replication"
_MOST_STRANGERS = 16


def _trim(sheet: Sheet, options: Options) -> None:
    """Keep the rows that hold something."""
    skipped = 0 if sheet.names else options.skip_rows
    sheet.keep(sheet.codes.any(axis=1) & (sheet.lines > skipped))
    if not len(sheet):
        raise InputError("the table is empty")
    sheet.gaps = set(sheet.lines[1:][np.diff(sheet.lines) > 1].tolist())


def _refuse_a_report(sheet: Sheet) -> None:
    """Lines of words, of several shapes from top to bottom, that only spaces would cut into cells."""
    if not (sheet.is_spaced and len(sheet) >= 4):
        return
    kinds = sheet.kind[sheet.codes[:400]]
    is_wordy = (kinds == TEXT).sum(axis=1) > (kinds == NUMBER).sum(axis=1)
    shapes = [row.tobytes() for row in kinds == TEXT]
    usual = Counter(shapes).most_common(1)[0][1]
    if 2 * usual < len(shapes) and len(set(shapes[len(shapes) // 2 :])) > 2 and is_wordy.mean() > 0.4:
        raise InputError("this is a text report, not a table; export one value for each replication, as CSV or xlsx")


def _drop_empty_columns(sheet: Sheet) -> None:
    headed = np.array([name is not None for name in sheet.names or [None] * sheet.width])
    used = np.flatnonzero(sheet.codes.any(axis=0) | headed).tolist()
    if inner := used[-1] - used[0] + 1 - len(used):
        sheet.remarks.append(f"{counted(inner, 'empty column')} skipped")
    if len(used) < sheet.width:
        sheet.keep_columns(used)


def _skip_titles(sheet: Sheet) -> None:
    filled = np.count_nonzero(sheet.codes[:200], axis=1).tolist()
    has_numbers = (sheet.kind[sheet.codes[:200]] == NUMBER).any(axis=1)
    usual = Counter(filled[len(filled) // 2 :]).most_common(1)[0][0]

    def is_title(n: int) -> bool:
        c = int(np.flatnonzero(sheet.codes[n])[0])
        first = sheet.text(n, c)
        if sheet.kind[sheet.codes[n, c]] != TEXT or n + 1 >= len(filled):
            return False
        if first.startswith("#"):
            heads_the_data = has_numbers[n + 1] and not str(sheet.row(n + 1)[c]).startswith("#")
            if first == "#" and heads_the_data and filled[n] == usual + 1 and not sheet.codes[n + 1 :, -1].any():
                sheet.codes[n] = np.r_[sheet.codes[n, 1:], 0]  # as numpy.savetxt writes its header
                return False
            if filled[n] == 1 or first[1:2] == " " or (first == "#" and filled[n] != usual and not heads_the_data):
                return not (heads_the_data and filled[n] >= max(usual, 2))
        spanning = filled[n] > 1 and distinct(sheet.codes[n][sheet.codes[n] > 0]) == 1  # one heading over all systems
        if spanning and not has_numbers[n + 1] and filled[n + 1] >= usual - 1:
            return True
        # Short rows of text are titles if they hold a single cell, or if a full header comes after them.
        header = next((m for m in range(n + 1, min(n + 10, len(filled))) if filled[m] >= usual), None)
        has_header = header is not None and not has_numbers[header]
        return (filled[n] == 1 and max(filled[n + 1 :]) > 1) or (filled[n] < usual and has_header)

    titles = 0
    while is_title(titles):
        titles += 1
    if titles:
        sheet.remarks.append(f"{counted(titles, 'title row')} skipped")
        sheet.keep(slice(titles, None))


def _has_header(sheet: Sheet) -> bool:
    first = sheet.row(0)
    kinds = sheet.kind[sheet.codes[0]]
    numeric = (sheet.kind[sheet.codes[1:51]] == NUMBER).any(axis=0)
    text = np.flatnonzero(numeric & (kinds == TEXT))
    numbers = int(np.sum(numeric & (kinds == NUMBER)))
    keyed = isinstance(first[0], str) and bool(words.INDEX.fullmatch(first[0]) or words.SYSTEM.fullmatch(first[0]))
    below = sheet.codes[1:, 0]
    labelled = counts_up(sheet.plain[below], 2) or (len(below) > 0 and bool(np.all(sheet.kind[below] == TEXT)))
    if keyed or (first[0] is None and numbers == len(first) - 1 and labelled) or not numeric.any():
        return True
    if len(text) >= max(numbers, 1):
        return True
    if len(text) or counts_up(sheet.plain[sheet.codes[0]]) or first == ["0", "1"]:
        example = f"has both numbers and text ({first[text[0]]!r})" if len(text) else "counts up like column numbers"
        raise InputError(f"line {sheet.lines[0]} {example}; say --header if it is a header, or --no-header")
    return False


def _skip_units(sheet: Sheet) -> None:
    """Short words over columns of numbers, and nothing that recurs below."""
    first = sheet.codes[0]
    below = sheet.codes[1:51]
    filled = first > 0
    numeric = (sheet.kind[below] == NUMBER).any(axis=0)
    is_unit = [not re.match(r"[=#]\w|.{25}|[+-]?\d[\d.,]* ?[^\d/]|inf", str(cell), re.I) for cell in sheet.row(0)]
    worded = sheet.kind[first] == TEXT
    if (worded & numeric).any() and np.all(~filled | (worded & is_unit & ~(below == first).any(axis=0))):
        sheet.leave_out(np.arange(len(sheet)) == 0, "row of units")


def _take_header(sheet: Sheet, options: Options) -> None:
    if sheet.names is None:
        if blank := int(sheet.lines[-1] - sheet.lines[0]) + 1 - len(sheet):
            sheet.remarks.append(f"{counted(blank, 'empty row')} skipped")
        _skip_titles(sheet)
        _drop_empty_columns(sheet)
        if _has_header(sheet) if options.header is None else options.header:
            sheet.names = sheet.row(0)
            header = sheet.codes[0]
            sheet.remarks.append("first row taken as the header")
            sheet.keep(slice(1, None))
            if sheet.kind[header[-1]] == TEXT:
                sheet.leave_out((sheet.codes == header).all(axis=1), "repeated header")
            if len(sheet) > 1:
                _skip_units(sheet)
    if not len(sheet):
        raise InputError("the table has a header but no replications")


def _fill_merged(sheet: Sheet) -> None:
    """A label that stands only where the replications' numbers start again, as merged cells do, holds for them all."""
    counter = min(sheet.named(words.REPLICATION), default=0)
    numbers = sheet.codes[:, counter]
    restarts = numbers == numbers[0]
    for c in range(counter if 1 < restarts.sum() <= len(sheet) / 2 else 0):
        filled = sheet.codes[:, c] > 0
        if filled[0] and np.all(restarts | ~filled | (numbers == 0)):
            above = last_marked(filled & restarts)
            sheet.codes[:, c] = np.where(filled | (numbers == 0), sheet.codes[:, c], sheet.codes[above, c])
            sheet.remarks.append(f"labels in column {sheet.name(c)!r} carried down to the empty cells below them")


def find(sheet: Sheet, options: Options) -> None:
    _trim(sheet, options)
    if options.layout is None and not options.skip_rows:
        _refuse_a_report(sheet)
    if sheet.names is None:
        netlogo.unframe(sheet)
    _take_header(sheet, options)
    _fill_merged(sheet)


def _cells_that_say(sheet: Sheet, texts: dict[int, str], text: str) -> list[int]:
    """Those spelt so; or else those equal as numbers, or but for their case."""
    exact = [code for code in texts if texts[code] in (text, f'"{text}"')]  # NetLogo's text keeps its quotation marks
    number = cells.number(text, ".") if text else None
    has_one_spelling_each = number is not None and len({sheet.plain[code] for code in texts}) == len(texts)
    if exact and not has_one_spelling_each:
        return exact
    return [code for code in texts if sheet.plain[code] == number or texts[code].casefold() == text.casefold()]


def _matches(sheet: Sheet, c: int, wanted: list[Any]) -> Any:
    used = np.unique(sheet.codes[:, c]).tolist()
    good = np.zeros(len(sheet.cells), bool)
    texts = {code: "" if code == 0 else cells.label(sheet.cells[code]) for code in used}
    for value in wanted:
        text = cells.tidy(cells.label(value)) or ""
        if not (found := _cells_that_say(sheet, texts, text)):
            raise InputError(
                f"no row has {text!r} in column {sheet.name(c)!r}, which holds {quoted(sheet.levels(c), 12)}"
            )
        good[found] = True
    return good[sheet.codes[:, c]]


def pick_rows(sheet: Sheet, options: Options) -> None:
    """A row must meet the conditions on all columns, and any one of those on the same column."""
    wanted: dict[int, list[Any]] = {}
    for name, value in options.where:
        wanted.setdefault(sheet.find("column", name), []).append(value)
    if wanted:
        rows = np.all([_matches(sheet, c, values) for c, values in wanted.items()], axis=0)
        if not rows.any():
            raise InputError("no row meets all the conditions of --where")
        sheet.remarks.append(f"{rows.sum():,} of {counted(len(sheet), 'row')} picked by --where")
        sheet.keep(rows)
        sheet.gaps = set()


def _summaries_of_systems(sizes: dict[str, int]) -> Iterator[str]:
    """Labels such as "Plan A_mean" that stand once, where "Plan A" stands often."""
    if max(sizes.values(), default=0) <= 1:
        return
    for label in (label for label, n in sizes.items() if n == 1):
        for cut in re.finditer(r"[\s_:./(-]+", label):
            if sizes.get(label[: cut.start()], 0) > 1 and words.SUMMARY.fullmatch(label[cut.end() :].rstrip(")")):
                yield label


def _summary_labels(sheet: Sheet, c: int) -> Any:
    """The cells of a column that mark a summary. A word that stands in as many rows as others do names a system."""
    used, counts = np.unique(sheet.codes[:, c], return_counts=True)
    text = sheet.kind[used] == TEXT
    is_an_index = c in sheet.named(words.INDEX)
    sizes = {sheet.cells[code]: n for code, n in zip(used[text].tolist(), counts[text].tolist(), strict=True)}
    marked = set(filter(words.SUMMARY.fullmatch, sizes))
    if (sheet.kind[used] == NUMBER).any() and text.sum() == len(marked):
        return used[text & ((counts == 1) | is_an_index)]
    usual = np.median([sizes[label] for label in sizes.keys() - marked] or [len(sheet)])
    marked = {label for label in marked if sizes[label] <= (usual if is_an_index else 1)} | set(
        _summaries_of_systems(sizes)
    )
    return [code for code in used[text].tolist() if sheet.cells[code] in marked]


def _strangers(sheet: Sheet, c: int) -> Any:
    """The words in a column that otherwise numbers the replications, such as "Target" or "P95". Not "7b" or "rerun"."""
    used = np.unique(sheet.codes[:, c])
    column = sheet.codes[:, c]
    text = used[sheet.kind[used] == TEXT].tolist()
    odd = [code for code in text if not words.may_label_a_replication(sheet.cells[code])]
    rest = column[~np.isin(column, odd) & (column > 0)]
    if len(odd) > _MOST_STRANGERS or len(rest) < 4:
        return []
    if len(odd) < len(text) - 3:  # as "Run 1", "Run 2", ... do
        numbered = all(words.labels_a_replication(cells.label(sheet.cells[code])) for code in rest[:4].tolist())
        return odd if numbered and (distinct(rest) == len(rest) or c in sheet.named(words.REPLICATION)) else []
    numbers = sheet.plain[rest[sheet.kind[rest] == NUMBER]]
    counting = c in sheet.named(words.REPLICATION) and len(numbers) > len(sheet) / 2 and np.ptp(numbers) < len(sheet)
    return odd if counting or counts_up(numbers, 4) else []


def drop_summaries(sheet: Sheet, options: Options) -> None:
    if options.keep_all_rows:
        return
    rows = np.zeros(len(sheet), bool)
    worded = np.flatnonzero((sheet.kind[sheet.codes] == TEXT).any(axis=0))[:50]
    for c in worded.tolist():
        is_a_side_table = c > 0 and np.any(sheet.kinds(c) == NUMBER) and np.mean(sheet.codes[:, c] > 0) < 0.5
        if not is_a_side_table:
            rows |= np.isin(sheet.codes[:, c], _summary_labels(sheet, c))
    if rows.any() and np.sum(~rows) < 2:
        labelled = int((sheet.kind[sheet.codes[rows]] == TEXT).any(axis=0).argmax())
        raise InputError(ALONE.format(quoted(sheet.levels(labelled))))
    sheet.leave_out(rows, "summary row", KEEP)
    numbering = sheet.named(words.REPLICATION) + ([] if options.index is False else [0])
    for c in worded.tolist():
        if c in numbering and sheet.name(c) not in options.system_columns:
            sheet.leave_out(np.isin(sheet.codes[:, c], _strangers(sheet, c)), "unnumbered row", KEEP)


def summary_columns(sheet: Sheet, outputs: list[int]) -> list[int]:
    return sorted(set(sheet.named(words.SUMMARY, words.MARGIN)) & set(outputs))


def refuse_if_alone(sheet: Sheet) -> None:
    """For a table in which no system has several rows."""
    named = sheet.named(words.SUMMARY)
    numeric = int((sheet.kind[sheet.codes] == NUMBER).any(axis=0).sum())
    has_names = bool((sheet.kind[sheet.codes] == TEXT).all(axis=0).any() or sheet.named(words.SYSTEM))
    has_spread = bool(sheet.named(words.SPREAD))
    if len(named) > max(1, numeric / 2) * (not has_spread) and (has_names or has_spread) and len(named) > has_spread:
        raise Question(ALONE.format(sheet.quoted(named)))
