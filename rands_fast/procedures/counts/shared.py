"""What the procedures of this family share."""

import math
from dataclasses import dataclass, field

from rands_fast.constants import counts
from rands_fast.procedures.base import Procedure, kernel_of
from rands_fast.procedures.facts import (
    BINARY,
    IID,
    INDEPENDENT,
)
from rands_fast.procedures.options import about, optional_delta
from rands_fast.procedures.plan import Plan

BERNOULLI = (BINARY, IID, INDEPENDENT)


_NEVER = 2**53


@dataclass(frozen=True, kw_only=True, repr=False)
class Ratio(Procedure):
    theta: float = field(metadata=about(counts.ratio, "The least ratio worth detecting."))
    delta: float | None = optional_delta()

    def _walk(self, k: int, wins: bool, last_stage: int | None) -> Plan:
        odds = kernel_of(self)

        log_theta, bound = math.log(self.theta), counts.stopping_odds(self.alpha)
        # Successes as rare as one in a thousand still settle long before this.
        cap = k * (last_stage or max(k, 1000) * 200 * (1 + math.log(k / self.alpha) / log_theta) ** 2)
        return Plan(odds.advance, lambda: odds.init(k, wins, log_theta, bound, last_stage or _NEVER), first=k, cap=cap)
