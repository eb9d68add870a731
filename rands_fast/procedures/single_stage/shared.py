"""What the procedures of this family share."""

import numpy as np

from rands_fast.procedures.base import Procedure, kernel_of
from rands_fast.procedures.plan import Plan, Problem


def fixed_plan(procedure: Procedure, k: int, n: int) -> Plan:
    """n observations of each system, then the largest mean."""
    kernel = kernel_of(procedure)

    return Plan(kernel.advance, lambda: kernel.init(k, kernel.FIXED, n), first=k * n, singly=0)


def largest_variance_note(problem: Problem) -> tuple[str, ...]:
    return ("The largest variance stands in for the common one.",) if np.ptp(problem.known) else ()
