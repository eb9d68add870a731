"""Whole answers, where those are more than one system."""

from typing import Any

import numpy as np

from rands_fast.procedures.base import Procedure
from rands_fast.support.checks import Array, InputError


def has_whole_answers(procedure: Procedure) -> bool:
    return procedure.facts.keeps_a_subset or procedure.facts.goal.lists_its_answer


def _answer(kind: int, length: int, numbers: Array) -> Any:
    from rands_kernels import run

    if kind == run.NO_ANSWER:
        return None
    if length > len(numbers):
        raise InputError(f"an answer that is kept may have at most {len(numbers):,} numbers here; got {length:,}")
    dtype = {run.WHOLE: np.int64, run.REAL: np.float64, run.TRUTH_VALUE: np.bool_}[kind]
    return numbers[:1].astype(dtype).item() if length == run.NONE else numbers[:length].astype(dtype)


def own_answer(run: Any) -> Any:
    """None if it was stopped before it had one."""
    return _answer(run.answer_kind, run.answer_length, run.answer)


def answers_in(rows: Array) -> list[Any]:
    """From those that `rands_kernels/goals/keeping.py` wrote."""
    return [_answer(int(row[0]), int(row[1]), row[2:]) for row in rows]
