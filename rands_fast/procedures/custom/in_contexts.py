"""The form of the answer of a user's function that returns "each" or "worst".

These stand where a user's own judge would, and give NaN to refuse it. The goal's kernel then says whether it is right.
"""

import math
from typing import Any

import numpy as np

from rands_fast import goals


def _is_a_design_for_each(answer: Any, truth: Any) -> float:
    designs = np.asarray(answer).ravel()
    for design in designs:
        if not (0 <= design < truth.k // truth.contexts and design == int(design)):
            return math.nan
    return 1.0 if len(designs) == truth.contexts else math.nan


def _is_a_design(answer: Any, truth: Any) -> float:
    return 1.0 if 0 <= answer < truth.k // truth.contexts and answer == int(answer) else math.nan


CHECKS = {goals.EACH: _is_a_design_for_each, goals.WORST: _is_a_design}
WANTED = {goals.EACH: "an array with a design for each context", goals.WORST: "one design"}
