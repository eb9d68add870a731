"""What a reader must know about a study's figure or table, and cannot see in it."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from rands_fast.engine.outcomes import RECORDED
from rands_fast.reports import results
from rands_fast.reports.cells import NAMED, Cell, Cells, differs, follows, grouped
from rands_fast.support.checks import counted

ON_PCS = ("pcs", "error")
"""The outcomes that a sharp estimate gives."""


def joined(words: Iterable[str], conjunction: str = "and") -> str:
    """What follows a comma within one of them goes in brackets."""
    *first, last = (re.sub(", (.*)", r" (\1)", word) for word in dict.fromkeys(words))
    return f"{', '.join(first)} {conjunction} {last}" if first else last


def runs(cells: Cells) -> str:
    done = [cell.row for cell in cells.all if cell.is_ok]
    fewest, most = (int(pick((row["macroreps"] for row in done), default=0)) for pick in (min, max))
    count = counted(most, "macro-replication") if fewest == most else f"{fewest:,} to {most:,} macro-replications"
    return f"from {count} in each cell (seed {joined(str(cell.row['seed']) for cell in cells.all)})"


def settings(cells: Cells, shown: Sequence[str]) -> Iterator[str]:
    """Every parameter that is not among the axes shown: first those that all cells share, and then by owner."""
    unseen = [axis for axis in (*NAMED, *cells.settings) if axis not in shown]
    shared = [axis for axis in unseen if not differs(cells.all, axis)]
    done = [cell for cell in cells.all if cell.is_ok] or cells.all
    if shared:
        yield f"Throughout: {cells.name(done, shared)}."
    unseen = [axis for axis in unseen if axis not in (*shared, *NAMED)]
    for kind in NAMED:
        own = [axis for axis in unseen if follows(cells.all, axis, kind)]
        unseen = [axis for axis in unseen if axis not in own]
        owners = defaultdict(list)
        for group in grouped(done, [kind]):
            owners[cells.name(group, own)].append(cells.name(group, [kind]))
        yield from (f"{joined(names)}: {words}." for words, names in owners.items() if words)


def _promisers(cells: Cells) -> Iterator[tuple[str, Cell]]:
    """The cells that promise something, each with its procedure's name; and its variant's, if that decides the kind."""
    promising = [cell for cell in cells.all if cell.is_ok and results.claim_of(cell.row).measure]
    for own in grouped(promising, ["procedure"]):
        is_of_one_kind = len({cell.row["guarantee"] for cell in own}) == 1
        axes = ["procedure"] if is_of_one_kind else cells.with_variants(["procedure"])[0]
        yield from ((cells.name([cell], axes), cell) for cell in own)


def guarantees(cells: Cells) -> Iterator[str]:
    kinds, lacking, too_close = defaultdict(list), defaultdict(list), []
    for name, cell in _promisers(cells):
        claim = results.claim_of(cell.row)
        kinds[cell.row["guarantee"]].append(name)
        for assumption in claim.broken:
            lacking[assumption].append(name)
        if claim.too_close:
            too_close.append(name)
    if not kinds:
        return
    everyone = {name for names in kinds.values() for name in names}

    def for_whom(names: list[str]) -> str:
        return "" if set(names) == everyone else f" for {joined(names)}"

    words = "; ".join(f"{kind} for {joined(names)}" for kind, names in kinds.items())
    yield f"The guarantee is {words}."
    needs = defaultdict(list)
    for assumption, names in lacking.items():
        needs[for_whom(names)].append(assumption)
    yield from (f"It is void{whom} where the model lacks {joined(own, 'or')}." for whom, own in needs.items())
    if too_close:
        yield f"It does not apply{for_whom(too_close)} where the best leads by less than δ, as it does in some cells."


def units(cells: Cells, outcomes: Sequence[str]) -> Iterator[str]:
    if "rep" in outcomes and any(cell.at.get("batch", 1) != 1 for cell in cells.all):
        yield "REP counts batches."


def truncation(cells: Cells) -> Iterator[str]:
    if truncated := sum(bool(cell.row.get("truncated")) for cell in cells.all):
        yield f"Runs were truncated in {counted(truncated, 'cell')}, which voids a guarantee."


def unvaried(cells: Cells, outcomes: Sequence[str]) -> Iterator[str]:
    """A user's own quantity may be of any size, so its interval then says little."""
    for name in outcomes:
        if name.startswith(RECORDED) and (count := sum(cell.row.get(f"{name}_se") == 0 for cell in cells.all)):
            yield (
                f"In {counted(count, 'cell')} {name.removeprefix(RECORDED)} never varied, "
                "so its interval cannot allow for a rare value of another size."
            )


def of_a_figure(cells: Cells, what: str, outcomes: Sequence[str], shown: Sequence[str]) -> str:
    sentences = [f"{what}, {runs(cells)}. Bars are 95% intervals.", *units(cells, outcomes)]
    sentences += [*settings(cells, shown), *guarantees(cells)]
    sentences += unvaried(cells, outcomes)
    sharp = [cell.is_sharp for cell in cells.all]
    if any(sharp) and set(outcomes) & set(ON_PCS):
        sentences.append(
            "Every PCS is a sharp estimate."
            if all(sharp)
            else "Filled markers are sharp estimates, and open ones counts."
        )
    sentences += truncation(cells)
    if any(cell.is_lower_bound(name) for cell in cells.all for name in outcomes):
        sentences.append("There an arrow marks the cost as a lower bound.")
    if cells.failures:
        sentences.append(f"{counted(cells.failures, 'cell')} failed, and cannot be shown.")
    return " ".join(sentences)
