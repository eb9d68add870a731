"""The one place where the layouts' evidence is weighed. None is read because no other fits."""

from rands_fast.data.columns import Columns
from rands_fast.data.layouts import long, rows, tool, wide
from rands_fast.data.layouts.evidence import SIGN, Case
from rands_fast.data.options import Options, Question
from rands_fast.data.roles import Known, Roles
from rands_fast.data.sheet import Sheet

GOOD = SIGN
"""From this weight on a table is read as it stands. Below it, its reading is in doubt ..."""
REFUTED = -SIGN
"""... and from this weight down it is refused."""
_LAYOUTS = {"rows": rows, "long": long, "wide": wide}


def _cases(columns: Columns, options: Options) -> list[Case]:
    """In that order, since a good case for rows, or any for a long table, speaks against those after it."""
    cases = []
    for layout in _LAYOUTS.values():
        if case := layout.case(columns, options):
            cases.append(case)
            if case.weight >= GOOD or layout is long:
                break
    return cases


def assign(sheet: Sheet, options: Options, known: Known | None) -> Roles:
    columns = Columns(sheet)
    if known is not None:
        return tool.read(columns, options, known)
    if options.layout is not None:
        roles: Roles = _LAYOUTS[options.layout].read(columns, options)
        return roles
    cases = _cases(columns, options)
    best = max(cases, key=lambda case: case.weight)
    if best.weight <= REFUTED:
        raise Question(cases[-1].refusal, [offer for case in cases for offer in case.offers])
    if best.weight < GOOD:
        reason = f", though {best.against()}" if best.against() else ", on little evidence"
        sheet.doubts.append(
            f"it was assumed that {best.assumption}{reason}. If so, confirm it with --layout {best.layout}"
        )
    return best.read()
