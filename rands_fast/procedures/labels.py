"""Short names for the procedures of one table or figure."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from rands_fast.models.base import brief
from rands_fast.procedures.base import Procedure, values_of
from rands_fast.support import checks
from rands_fast.support.checks import InputError

_IN_PAPERS = {
    "KNPlusPlus": "KN++",
    "KNKnown": "KN, known variances",
    "BIZUnknown": "BIZ, unknown variances",
    "AKPlus": "AK+",
    "COCBA": "C-OCBA",
    "TSPlus": "TS+",
    "BiPASS": "bi-PASS",
    "IZFree": "IZ-free",
    "OCBAm": "OCBA-m",
    "EBTC": "EB-TC",
    "Tracking": "D-tracking",
    "EqualAllocation": "Equal allocation",
    "KnowledgeGradient": "KG",
    "ExploreFirstGreedy": "EFG",
    "FixedBudgetKnockout": "FBKT",
    "SequentialHalving": "Sequential halving",
    "SuccessiveRejects": "Successive rejects",
    "MinimumSwitching": "MSS",
    "TopTwo": "Top-two",
    "WangKim": "Wang\N{EN DASH}Kim",
    "GlynnJuneja": "Glynn\N{EN DASH}Juneja",
    "ChickInoue": "Chick\N{EN DASH}Inoue",
    "DudewiczDalal": "Dudewicz\N{EN DASH}Dalal",
    "DudewiczZaino": "Dudewicz\N{EN DASH}Zaino",
    "BechhoferGoldsman": "Bechhofer\N{EN DASH}Goldsman",
    "RobbinsSobelStarr": "Robbins\N{EN DASH}Sobel\N{EN DASH}Starr",
    "NelsonMatejcik": "Nelson\N{EN DASH}Matejcik",
    "NelsonGoldsman": "Nelson\N{EN DASH}Goldsman",
}
"""Where a class's name is not that of the papers."""


def _shown(value: Any, others: Sequence[Any]) -> Any:
    if isinstance(value, Procedure):
        return _label(value, others)
    return brief(value) if isinstance(value, tuple) or callable(value) else value


def _label(procedure: Procedure, others: Sequence[Procedure]) -> str:
    namesakes = [values_of(other) for other in others if other.name == procedure.name]
    words = [procedure.name]
    for key, value in values_of(procedure).items():
        if any(each.get(key) != value for each in namesakes):
            words.append(f"{key}={_shown(value, [each.get(key) for each in namesakes])}")
    return " ".join(words)


def labels_of(procedures: Sequence[Procedure]) -> tuple[str, ...]:
    """Each one's name, with the parameters that tell it from others of that name, or else with a number."""
    seen = Counter[str]()
    labels = []
    for procedure in procedures:
        label = _label(procedure, procedures)
        seen[label] += 1
        labels.append(label if seen[label] == 1 else f"{label} #{seen[label]}")
    return tuple(labels)


def _built_in(base: type[Procedure] = Procedure) -> Iterator[type[Procedure]]:
    for cls in base.__subclasses__():
        if cls.__module__.startswith("rands_fast.procedures"):
            yield cls
            yield from _built_in(cls)


def in_print(label: str) -> str:
    """With the names that the papers use. A user's own stay as they are."""
    names = {vars(cls).get("name"): _IN_PAPERS.get(cls.__name__, cls.__name__) for cls in _built_in()}
    return re.sub(r"(^|(?<=sampler=))[\w-]+", lambda match: names.get(match[0], match[0]), label).replace(
        " sampler=", ", "
    )


def names_in_print(procedures: Sequence[Procedure], labels: Any = None) -> list[str]:
    """For a figure or a table: the user's labels, or else the papers' names."""
    if labels is None:
        return list(map(in_print, labels_of(procedures)))
    if not isinstance(labels, list | tuple) or len(labels) != len(procedures):
        raise InputError(
            f"labels must be a list of {len(procedures)}, one for each procedure; got {checks.show(labels)}"
        )
    return list(map(str, labels))
