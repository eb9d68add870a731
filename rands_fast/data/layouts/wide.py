"""The wide layout: a column for each system, and a row for each replication."""

from collections.abc import Iterator

import numpy as np

from rands_fast.data import summaries, words
from rands_fast.data.columns import Columns
from rands_fast.data.layouts import long, rows
from rands_fast.data.layouts.evidence import DOUBT, PROOF, SIGN, STRONG_SIGN, Case, Evidence
from rands_fast.data.layouts.measure import Measure
from rands_fast.data.options import Options, Question, offer
from rands_fast.data.roles import Roles
from rands_fast.data.sheet import NUMBER, TEXT, distinct, quoted

_ONE_ROW_EACH = (
    "the table seems to have one row for each system, named in column {name!r}, so it holds means or single runs and "
    "not replications ({reasons}). Export one value for each replication"
)
_SEVERAL_MEASURES = (
    "the columns do not look like one measure of several systems: {reasons}. If the rows replicate one system, "
    "give a file or a --sheet for each system; if each is another design, run once, there is nothing to screen"
)


def case(columns: Columns, options: Options) -> Case:
    sheet = columns.sheet
    if not options.case_columns:
        summaries.refuse_if_alone(sheet)
    roles, question = _roles(columns, options)
    summarising = set(summaries.columns_of_summaries(sheet, roles.outputs))
    outputs = [c for c in roles.outputs if c not in summarising]
    naming = [c for c in columns.first[:20] if columns.names_each_row(c) and not (c == 0 and options.index)]
    naming = [c for c in naming if c not in roles.cases]
    evidence = [*_of_the_outputs(Measure(sheet, outputs)), *_of_the_rest(columns, outputs, naming)]
    found = Case("wide", "each column is a system", evidence, lambda: _answered(roles, question))
    found.refusal = _SEVERAL_MEASURES.format(reasons=found.against())
    if naming:
        found.refusal = _ONE_ROW_EACH.format(name=sheet.name(naming[0]), reasons=found.against())
    elif all(each.weight > -STRONG_SIGN for each in evidence):
        found.offers = [offer(f"only if {quoted(list(map(sheet.name, outputs)), 3)} are the systems", layout="wide")]
    if factors := long.likely_factors(columns, options) or _descriptions(columns, roles.cases, outputs):
        found.evidence.append(Evidence(-PROOF, factors.cause))
        found.refusal = factors.cause
        found.offers = [*factors.offers, *found.offers]
    return found


def _descriptions(columns: Columns, cases: list[int], outputs: list[int]) -> Question | None:
    """A case's size or known optimum rises and falls as the systems do, so only its heading tells it from one."""
    sheet = columns.sheet
    describing = [c for c in sheet.named(words.OF_A_CASE) if c in outputs]
    if not cases or len(describing) in (0, len(outputs)):
        return None
    cause = f"the cases seem to be described in {quoted(list(map(sheet.name, describing)))}"
    return Question(cause, [long.as_cases(sheet, cases + describing)])


def _of_the_outputs(measure: Measure) -> Iterator[Evidence]:
    if measure.has_kindred_headings():
        yield Evidence(SIGN, "the headings are of one kind")
    yield from measure.scales()
    yield from measure.foreign_headings()
    yield from measure.counts_beside_decimals()
    if not measure.has_kindred_headings():
        yield from measure.constants()


def _of_the_rest(columns: Columns, outputs: list[int], naming: list[int]) -> Iterator[Evidence]:
    sheet = columns.sheet
    for family in rows.families(sheet):
        if family.are_replications:
            yield Evidence(-PROOF, f"{family.pattern!r} heads numbered replications")
    for c in naming:
        if c in outputs and c in sheet.named(words.SYSTEM) and np.all(np.nan_to_num(columns.values(c)) % 1 == 0):
            yield Evidence(-PROOF, f"{sheet.name(c)!r} numbers the systems")
        elif c > 0 and c in sheet.named(words.SYSTEM):
            yield Evidence(-DOUBT, f"{sheet.name(c)!r} gives each row a name")
    if len(sheet.named(words.SUMMARY)) > 1 and set(sheet.named(words.SPREAD)) & set(outputs):
        yield Evidence(-PROOF, "some are headed as statistics")


def read(columns: Columns, options: Options) -> Roles:
    return _answered(*_roles(columns, options))


def _answered(roles: Roles, question: Question | None) -> Roles:
    if question:
        raise question
    return roles


def _roles(columns: Columns, options: Options) -> tuple[Roles, Question | None]:
    """With a question, if it is in doubt whether the first column labels the replications."""
    sheet = columns.sheet
    (labels, question) = _label_columns(columns, options)
    cases = long.case_columns(sheet, options)
    if 0 in cases:
        question = None
    labels = [c for c in labels if c not in cases]
    roles = Roles(cases=cases, labels=labels)
    if options.replication_column is not None:
        roles.replication = sheet.find("replication column", options.replication_column)
        roles.labels = sorted({*labels, roles.replication})
        question = question if roles.replication else None
    else:
        counters = [c for c in sheet.named(words.REPLICATION) if c in labels and columns[c].any()]
        roles.replication = next(iter(counters), None)
    if roles.replication is not None and columns.combinations([*cases, roles.replication]) < len(sheet):
        steps = [c for c in sheet.named(words.TIME) if columns.levels(c) <= len(sheet) / 2]
        roles.time = long.time_column(columns, steps, columns[roles.replication])
    skipped = {*roles.labels, *cases, roles.time}
    skipped |= set(_columns_of_remarks(columns, skipped))
    roles.outputs = [c for c in range(sheet.width) if c not in skipped]
    return roles, question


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
        never_repeats = distinct(columns[c][columns[c] > 0]) == np.count_nonzero(columns[c])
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
    offers = [offer("if it labels replications", index=True), offer("if each row is a system", layout="rows")]
    if is_text and sheet.names and sheet.names[0] is not None:
        offers.append(long.as_cases(sheet, [0]))
    return Question(f"the first column is {'text' if is_text else 'an index'} ({first!r})", offers)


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
        offers = [offer("if it is those", index=True), offer("if it is a system", index=False)]
        return with_first, Question(f"column {sheet.name(0)!r} counts up like replication numbers", offers)
    return named, None
