"""Short names for the procedures of one table or figure."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from rands_fast.models.base import brief
from rands_fast.procedures.base import Procedure, values_of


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
