"""Fan et al. (2016)."""

import math
from dataclasses import dataclass, replace
from typing import Any

from rands_fast.procedures.base import Procedure
from rands_fast.procedures.facts import (
    BEST,
    IID,
    INDEPENDENT,
    Facts,
    Promise,
)
from rands_fast.procedures.options import count, first_stage, option
from rands_fast.procedures.plan import Plan, Problem, limit_systems
from rands_fast.support import checks

NO_LIMIT = 2**62


MOST_EACH = 20_000


UNITS_MATTER = "Its boundary adds 1 to n/S², so its cost depends on the unit of the output."


def limit_text(most_each: int) -> str | None:
    return None if most_each == NO_LIMIT else f"most_each = {most_each:,} observations of one system"


def most_each_option() -> Any:
    text = (
        f"Truncate a run at so many observations of one system; default {MOST_EACH:,} where nothing else would end it."
    )
    return option(None, count(2), text)


@dataclass(frozen=True, kw_only=True, repr=False)
class IZFree(Procedure):
    """With t = n/S²_il, updated, i leaves when t (X̄_l - X̄_i) >= g(t) = √((c + ln(t + 1))(t + 1)).

    Here c = -2 ln(2α/(k - 1)).
    It needs no δ. With one, it stops once δt >= g(t) for all surviving pairs. S²_il is S²_i + S²_l; with `paired` it is
    the variance of the differences, as in the paper, which covers common random numbers and costs time k² a stage.
    The boundary depends on the unit of the output. Fan, Hong and Nelson (2016).
    """

    name = "iz-free"
    facts = Facts(
        "asymptotic",
        (IID, INDEPENDENT),
        "Fan et al. (2016)",
        Promise("pcs", "select", "the best system with probability at least {pcs}, however small its lead"),
    )

    delta: float | None = option(None, checks.positive, "Stop once all survivors are known to within this.")
    n0: int = first_stage()
    paired: bool = option(False, checks.flag, "Use the variances of paired differences.")
    most_each: int | None = most_each_option()

    def __post_init__(self) -> None:
        super().__post_init__()
        facts = replace(self.facts, assumes=(IID,)) if self.paired else self.facts
        object.__setattr__(self, "facts", replace(facts, promise=BEST) if self.delta else facts)

    def _plan(self, problem: Problem) -> Plan:
        from rands_kernels.procedures.sequential import iz_free as kernel

        k, memory = problem.k, 8 * problem.k**2 * self.paired
        if self.paired:
            limit_systems(self, k, 5_000, memory)
        c, most = -2 * math.log(2 * self.alpha / (k - 1)), self.most_each or (NO_LIMIT if self.delta else MOST_EACH)
        sizes = self.n0, c, self.delta or 0.0, max(most, self.n0), self.paired
        return Plan(
            kernel.advance,
            lambda: kernel.init(k, *sizes),
            first=k * self.n0,
            memory=memory,
            limit=limit_text(most),
            notes=(UNITS_MATTER,),
        )
