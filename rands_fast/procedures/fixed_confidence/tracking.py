"""D-tracking: Garivier and Kaufmann (2016)."""

from dataclasses import dataclass

from rands_fast.procedures.facts import KNOWN_NORMAL, SPENDS, Facts
from rands_fast.procedures.fixed_confidence.shared import EvidenceRule


@dataclass(frozen=True, kw_only=True, repr=False)
class Tracking(EvidenceRule):
    """Track the shares that would be optimal if the sample means were true. Give it to `GLR`, or a budget.

    After t observations it samples the least sampled system if its count is under √t - k/2, and otherwise the largest
    t w_i - n_i. The shares w are those of `planning.optimal_shares`. A step takes time in proportion to k.
    """

    name = "tracking"
    facts = Facts("empirical", KNOWN_NORMAL, "Garivier and Kaufmann (2016)", SPENDS)
