"""What the headings say of the columns that the layout leaves without a role."""

import re

from rands_fast.data.options import Options
from rands_fast.data.proposer import words
from rands_fast.data.proposer.columns import Columns
from rands_fast.data.reading import Reading
from rands_fast.data.sheet import Sheet, distinct, joint

_STEM = re.compile(r"([^\W\d_]{2,})[\s_#.-]?\d[\d_.]*")  # as in "Van12" or "flow_0.3"
_MOST_COLUMNS = 200


def _parts(columns: Columns, reading: Reading, replication: int) -> list[int]:
    sheet = columns.sheet
    ids = reading.blocks(sheet)
    if distinct(ids, columns[replication]) == len(sheet):
        return []
    ids = joint(ids, *(columns[c] for c in (replication, reading.time) if c is not None))
    skipped = (*reading.outputs, *reading.labels, *reading.systems, reading.time)
    others = [c for c in columns.first if c not in skipped and distinct(ids, columns[c]) > ids.max() + 1]
    return [c for c in others if columns.is_text(c) or sheet.name(c) == "AgentID" or columns.in_step(c, replication)]


def _names_things(sheet: Sheet, reading: Reading, c: int) -> bool:
    """Such as vehicles, of which one run has many. Where its cells say so, its heading cannot deny it."""
    first, last = (_STEM.fullmatch(sheet.text(n, c)) for n in (0, -1))
    if first and last and first[1] == last[1]:
        kinds = [first[1].lower()]
    else:
        kinds = [word for word in words.tokens(sheet.name(c)) if word not in ("id", "name", "no", "number")]
        counts_things = c in (reading.replication, *reading.labels) and set(kinds) <= words.THINGS
        if not (kinds and (words.heads_identifiers(sheet.name(c)) or counts_things)):
            return False
    if any(words.A_RUN.fullmatch(word) or words.names_a_case(word) for word in kinds):
        return False
    return bool(distinct(reading.groups_by_case(sheet), sheet.codes[:, c]) > 0.9 * len(sheet))


def complete(columns: Columns, reading: Reading, options: Options) -> None:
    sheet = columns.sheet
    taken: set[int | None] = {*reading.systems, *reading.outputs}
    reading.seeds = [c for c in sheet.named(words.SEED) if c not in taken]
    if reading.replication is not None:
        reading.parts = _parts(columns, reading, reading.replication)
        reading.measure_names = [c for c in reading.parts if words.names_measures(sheet.name(c))]
        reading.is_numbered = reading.replication in sheet.named(words.REPLICATION)
    if reading.is_a_tools or options.replication_column is not None:
        return
    taken |= {*reading.cases, *reading.ignored, reading.time, *sheet.measures}
    for c in [reading.replication] if reading.is_numbered else range(min(sheet.width, _MOST_COLUMNS)):
        if c is not None and c not in taken and _names_things(sheet, reading, c):
            reading.doubts[c] = (
                f"column {sheet.name(c)!r} names things such as {sheet.text(0, c)!r}, so the rows may be parts of one "
                "run. Name the runs with --replication-column, and add --reduce; or see --case-column"
            )
            return
