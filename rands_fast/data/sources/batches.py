"""Several files or sheets as one sheet of cells."""

import itertools
from collections import defaultdict
from typing import Any

import numpy as np

from rands_fast.data.sheet import Sheet, check_size, dense, first_rows, places


def joined(batches: dict[str, Sheet]) -> Sheet:
    """One under another, with their columns matched by heading. A line is then called as in "7 of monday"."""
    numbering: dict[Any, int] = defaultdict(itertools.count().__next__)
    columns: dict[tuple[str, int], int] = defaultdict(itertools.count().__next__)  # two may have one heading
    parts = list(batches.values())
    renumbered = [np.fromiter(map(numbering.__getitem__, part.cells), np.int32) for part in parts]
    headings = [part.headings() for part in parts]
    orders = [[columns[key] for key in zip(own, places(dense(np.array(own))), strict=True)] for own in headings]
    which = np.repeat(np.arange(len(parts)), list(map(len, parts)))
    check_size(len(which) * len(columns))
    codes = np.zeros((len(which), len(columns)), np.int32)
    names = [None] * len(columns)
    for part, cells_now, order, end in zip(parts, renumbered, orders, np.cumsum(np.bincount(which)), strict=True):
        codes[end - len(part) : end, order] = cells_now[part.codes]
        for c, name in zip(order, part.names or (), strict=False):
            names[c] = name
    firsts = first_rows(np.concatenate(renumbered))
    return Sheet(
        cells=list(numbering),
        kind=np.concatenate([part.kind for part in parts])[firsts],
        plain=np.concatenate([part.plain for part in parts])[firsts],
        codes=codes,
        lines=np.array([f"{line} of {name}" for name in batches for line in batches[name].lines.tolist()], object),
        remarks=list(dict.fromkeys(remark for part in parts for remark in part.remarks)),
        names=names if any(part.names for part in parts) else None,
        batches=which,
        labels=parts[0].labels,
        gaps={f"{line} of {name}" for name in batches for line in batches[name].gaps},
        takes_quantities=any(part.takes_quantities for part in parts),
        partial=frozenset(name for name, _ in columns).difference(set(headings[0]).intersection(*headings)),
    )
