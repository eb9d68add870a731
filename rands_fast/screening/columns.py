"""A screening's figures for each system: for a terminal, for a spreadsheet and for JSON."""

from collections.abc import Iterator
from typing import Any

from rands_fast.drawing.rows import about_the_rest, cell, n_shown
from rands_fast.screening.measures import Estimates
from rands_fast.screening.summary import Summary
from rands_fast.support.printing import Table


def plain(estimates: Estimates) -> dict[str, list[Any]]:
    return {
        "count": estimates.counts.tolist(),
        "mean": estimates.means.tolist(),
        "se": estimates.standard_errors.tolist(),
    }


def own(summary: Summary) -> dict[str, list[Any]]:
    """All but those of further measures."""
    columns = plain(summary.objective)
    if summary.mcb is not None and summary.clean_up:
        columns |= dict(zip(("mcb_low", "mcb_high"), summary.mcb.T.tolist(), strict=True))
        columns["more"] = summary.clean_up.more.tolist()
    if summary.differences is not None:
        columns |= dict(zip(("difference", "low", "high"), summary.differences.T.tolist(), strict=True))
    if summary.asked.within:
        columns["cases_kept"] = summary.asked.within.is_kept.sum(axis=0).tolist()
    words = {"versus_baseline": summary.versus_baseline, "status": summary.kept.status}
    return columns | {name: column for name, column in words.items() if column}


def named(summary: Summary) -> dict[str, list[Any]]:
    """With the words first, and every measure under its own name."""
    columns = own(summary)
    columns = {name: columns[name] for name in ("status", "versus_baseline") if name in columns} | columns
    if not summary.asked.goal.has_an_objective:
        del columns["mean"], columns["se"]
    for name, each in summary.measures.items():
        heading = f"{name} (measure)" if name in (*columns, "system", "kept") else name
        columns |= {heading: each.means.tolist(), f"{heading} se": each.standard_errors.tolist()}
    return columns


def shown(summary: Summary, shows_all: bool) -> Iterator[str | Table]:
    """The contenders, and what is left out."""
    standing = summary.standing
    k = len(standing.names)
    columns = named(summary)
    order = summary.asked.goal.order(standing)[: n_shown(k, int(standing.is_kept.sum()), shows_all)]
    rows = [
        [
            standing.names[i],
            "kept" if standing.is_kept[i] else "out",
            *(cell(c[i], name) for name, c in columns.items()),
        ]
        for i in order
    ]
    headings = {name: name.replace("_", " ") for name in own(summary)}
    headings |= {"mean": summary.name_of_the_mean, "versus_baseline": "verdict"}
    yield Table(["system", "", *(headings.get(name, name) for name in columns)], rows, labels=2)
    yield from about_the_rest(len(order), k)
