"""A rule that picks a design for any covariates, by each design's fitted coefficients."""

from typing import Any

import numpy as np

from rands_fast.goals.goal import Goal
from rands_fast.goals.standing import Standing


class Policy(Goal):
    def told(self, contexts: Any, points: int) -> dict[str, Any]:
        probes = contexts.probes
        box = {"low": np.array(contexts.low), "high": np.array(contexts.high)}
        return {"fit": contexts.fit, "probes": probes, "right": (points, len(probes)), "x": probes.shape[1], **box}

    def words(self, standing: Standing) -> str:
        return "fitted each design's coefficients"


POLICY = Policy(
    "POLICY",
    "a design for any covariates",
    "policy",
    ("pcs_e", "pcs_min"),
    has_a_leader=False,
    lists_its_answer=True,
    needs_contexts=True,
)
