"""What a screening may claim, and the doubts about that."""

from rands_fast.data.replications import Replications
from rands_fast.guarantees.assumptions import BLIND_COUNTS, IID, INDEPENDENT, NORMAL, SAMPLED_CASES, doubts_about
from rands_fast.guarantees.evidence import Evidence
from rands_fast.guarantees.guarantee import PROVEN, Doubt, Guarantee, guess_of
from rands_fast.screening.by_case import fewest_for_ranks
from rands_fast.screening.measures import is_binary
from rands_fast.screening.summary import Summary
from rands_fast.support.checks import Array


def _assumptions(table: Replications, summary: Summary, evidence: Evidence) -> tuple[str, ...]:
    is_needed = {
        NORMAL: bool(evidence.samples),
        INDEPENDENT: summary.kept.compared is not None and not summary.asked.paired,
        SAMPLED_CASES if table.cases else BLIND_COUNTS: True,
    }
    return tuple(assumption for assumption in is_needed if is_needed[assumption])


def guarantee_of(table: Replications, values: Array, summary: Summary, evidence: Evidence) -> Guarantee:
    """`values` are those of the objective's table that were used."""
    asked = summary.asked
    tables = [table, *(asked.measures[row.measure] for row in asked.rows)]
    assumes = _assumptions(table, summary, evidence)
    unread = dict.fromkeys(Doubt(reason, voids=True) for each in tables for reason in each.doubts)
    is_rough = asked.ranks or (summary.kept.compared is not None and is_binary(values))
    claim = asked.goal.shortlist_claim("the best system, by mean rank," if asked.ranks else "the best system")
    guarantee = Guarantee(
        "asymptotic" if is_rough else PROVEN,
        f"{claim} with probability at least {1 - asked.alpha:.12g}",
        assumes,
        (*unread, *doubts_about((*assumes, IID), evidence)),
        guess_of(tables),
    )
    if asked.ranks and len(values) < (fewest := fewest_for_ranks(len(table.systems), asked.alpha)):
        return guarantee.voided(f"ranks take {fewest} cases, since on fewer a system may win all by chance")
    return guarantee
