"""The wide layout: a column for each system, and a row for each replication."""

from collections.abc import Iterator

import numpy as np

from rands_fast.data import summaries
from rands_fast.data.options import Options, Question
from rands_fast.data.proposer import body, long, rows, words
from rands_fast.data.proposer.columns import Columns
from rands_fast.data.proposer.measure import DOUBT, PROOF, SIGN, Evidence, Measure
from rands_fast.data.reading import Reading
from rands_fast.data.sheet import NUMBER, TEXT, distinct

_SEVERAL_MEASURES = (
    "the columns do not look like one measure of several systems: {}. If the rows replicate one system, give a file "
    "or a --sheet for each system. If each row is a system, its means or single runs are not enough"
)


def weigh(columns: Columns, options: Options) -> tuple[int, str, Question]:
    """The sum of the evidence, that against it in words, and what to say if the table is refused."""
    sheet = columns.sheet
    if not options.case_columns:
        body.refuse_if_alone(sheet)
    reading = _reading(columns, options)[0]
    summarising = set(summaries.columns_of_summaries(sheet, reading.outputs, reading.summaries))
    outputs = [c for c in reading.outputs if c not in summarising]
    spoken_for = [*long.spoken_for(sheet, options), *([0] if options.index else [])]
    evidence = [*_of_the_outputs(Measure(sheet, outputs)), *_of_the_rest(columns, outputs, spoken_for)]
    weight = sum(each.weight for each in evidence)
    against = "; ".join(each.words for each in evidence if each.weight < 0)
    if factors := long.likely_factors(columns, options) or _descriptions(columns, reading.cases, outputs):
        return weight - PROOF, against, factors
    return weight, against, Question(_SEVERAL_MEASURES.format(against))


def holds_several_systems(columns: Columns) -> bool:
    reading, question = _reading(columns, Options())
    is_one_measure = sum(each.weight for each in _of_the_outputs(Measure(columns.sheet, reading.outputs))) >= SIGN
    return question is None and len(reading.outputs) > 1 and is_one_measure


def _descriptions(columns: Columns, cases: list[int], outputs: list[int]) -> Question | None:
    """A case's size or known optimum rises and falls as the systems do, so only its heading tells it from one."""
    sheet = columns.sheet
    describing = [c for c in sheet.named(words.OF_A_CASE) if c in outputs]
    if not cases or len(describing) in (0, len(outputs)):
        return None
    flags = Options(case_columns=tuple(map(sheet.name, cases + describing))).flags()
    return Question(f"some columns seem to describe the cases; if so, say {flags}")


def _of_the_outputs(measure: Measure) -> Iterator[Evidence]:
    if measure.has_kindred_headings():
        yield Evidence(SIGN, "the headings are of one kind")
    yield from measure.scales()
    yield from measure.foreign_headings()
    yield from measure.counts_beside_decimals()
    if not measure.has_kindred_headings():
        yield from measure.constants()


def _of_the_rest(columns: Columns, outputs: list[int], spoken_for: list[int]) -> Iterator[Evidence]:
    sheet = columns.sheet
    for family in rows.families(sheet):
        if family.are_replications:
            yield Evidence(-PROOF, f"{family.pattern!r} heads numbered replications")
    for c in sheet.named(words.SYSTEM):
        if c not in spoken_for and columns.levels(c) == len(sheet) and not columns.labels_replications(c):
            if c in outputs and np.all(np.nan_to_num(columns.values(c)) % 1 == 0):
                yield Evidence(-PROOF, f"{sheet.name(c)!r} numbers the systems")
            elif c > 0:
                yield Evidence(-DOUBT, f"{sheet.name(c)!r} gives each row a name")
    if len(sheet.named(words.SUMMARY)) > 1 and set(sheet.named(words.SPREAD)) & set(outputs):
        yield Evidence(-PROOF, "some are headed as statistics")


def read(columns: Columns, options: Options) -> Reading:
    reading, question = _reading(columns, options)
    if question:
        raise question
    return reading


def _reading(columns: Columns, options: Options) -> tuple[Reading, Question | None]:
    """With a question, if it is in doubt whether the first column labels the replications."""
    sheet = columns.sheet
    labelling, question = _label_columns(columns, options)
    cases = long.case_columns(sheet, options)
    ignored = long.ignored(sheet, options)
    if 0 in (*cases, *ignored):
        question = None
    reading = Reading(cases=cases, labels=[c for c in labelling if c not in (*cases, *ignored)])
    if options.replication_column is not None:
        reading.replication = sheet.find("replication column", options.replication_column)
        reading.labels = sorted({*reading.labels, reading.replication})
        question = question if reading.replication else None
    else:
        counters = [c for c in sheet.named(words.REPLICATION) if c in reading.labels and columns[c].any()]
        reading.replication = next(iter(counters), None)
    if reading.replication is not None and distinct(reading.blocks(sheet), columns[reading.replication]) < len(sheet):
        steps = [c for c in sheet.named(words.TIME) if columns.levels(c) <= len(sheet) / 2]
        reading.time = long.time_column(columns, steps, columns[reading.replication])
    skipped = {*reading.labels, *cases, *ignored, reading.time}
    skipped |= set(_columns_of_remarks(columns, skipped))
    reading.outputs = [c for c in range(sheet.width) if c not in skipped]
    reading.summaries = body.summary_columns(sheet, reading.outputs)
    return reading, question


def _columns_of_remarks(columns: Columns, skipped: set[int | None]) -> Iterator[int]:
    """A column such as "12 s" or "#DIV/0!" is none: it is a system in trouble, and is refused later."""
    sheet = columns.sheet
    kinds = sheet.kind[sheet.codes]
    for c in np.flatnonzero((kinds == TEXT).any(axis=0) & ~(kinds == NUMBER).any(axis=0)).tolist():
        texts = (sheet.cells[code] for code in np.unique(columns[c][kinds[:, c] == TEXT]).tolist())
        if c not in skipped and all(text[0].isalpha() and text.lower() != "inf" for text in texts):
            sheet.remarks.append(f"column {sheet.name(c)!r} holds text and no numbers, and is not used")
            yield c


def _headed_as_labels(columns: Columns) -> list[int]:
    def is_label(c: int) -> bool:
        never_repeats = distinct(columns.sheet.by_batch(columns[c])[columns[c] > 0]) == np.count_nonzero(columns[c])
        return never_repeats or (c in counters and bool(np.all(np.nan_to_num(columns.values(c)) % 1 == 0)))

    counters = set(columns.sheet.named(words.REPLICATION))
    return list(filter(is_label, columns.sheet.named(words.INDEX)))


def _shift_headings_as_r_means_them(columns: Columns) -> None:
    """R writes no heading over its row names."""
    sheet = columns.sheet
    names = sheet.names or [None]
    if names[-1] is None and names[0] is not None and columns.numbers_rows(0) and columns[sheet.width - 1].all():
        sheet.names = [None, *names[:-1]]


def _marching(columns: Columns, named: list[int]) -> list[int]:
    sheet = columns.sheet
    others = [c for c in sorted({*columns.first, sheet.width - 1}) if c >= sheet.labels and c not in named]
    marching = [c for c in others if columns.marches(c)]
    is_made_up = sum(columns.levels(c) > 1 for c in others) <= 2 * len(marching)
    if is_made_up:
        return []
    measured = [c for c in others if c not in marching]
    return [c for c in marching if not any(columns.keeps_pace(c, other) for other in measured)]


def _names_in_the_first_column(columns: Columns, is_text: bool, named: list[int]) -> Question | None:
    """They might be those of systems."""
    sheet = columns.sheet
    first = columns.sheet.text(0, 0)
    if columns.labels_replications(0) and (0 in named or sheet.labels > 0 or words.labels_a_replication(first)):
        return None
    headings = [sheet.name(c) for c in range(max(sheet.labels, 1), min(sheet.width, 9))]
    counts_across = is_text and all(name.isdigit() or words.labels_a_replication(name) for name in headings)
    is_an_index = sheet.labels or (sheet.names is not None and sheet.names[0] is None)
    if is_an_index and not counts_across and 0 not in sheet.named(words.SYSTEM):
        return None
    flags = "; if each row is a system, say --layout rows" if counts_across else ""
    return Question(f"the first column ({first!r}, ...) could name replications, cases or systems{flags}")


def _label_columns(columns: Columns, options: Options) -> tuple[list[int], Question | None]:
    sheet = columns.sheet
    if options.index is False:
        return list(range(sheet.labels)), None
    _shift_headings_as_r_means_them(columns)
    named = _headed_as_labels(columns)
    marching = _marching(columns, named)
    named = sorted(named + [c for c in marching if c > 0])  # the first column is asked about below
    with_first = sorted({*range(max(sheet.labels, 1)), *named})
    is_text = bool(np.all(sheet.kinds(0) == TEXT) and (sheet.kind[sheet.codes] == NUMBER).any())
    if options.index is None and (is_text or sheet.labels):
        return with_first, _names_in_the_first_column(columns, is_text, named)
    if options.index or 0 in named or (sheet.names is not None and sheet.names[0] is None):
        return with_first, None
    if columns.numbers_rows(0, 4) or 0 in marching:
        return with_first, Question(f"column {sheet.name(0)!r} counts up; if it numbers the replications, say --index")
    return named, None
