"""What is known of a procedure before it meets a problem: what it assumes, aims at and promises."""

from collections.abc import Mapping
from dataclasses import dataclass

from rands_fast import goals
from rands_fast.guarantees.assumptions import BINARY as BINARY
from rands_fast.guarantees.assumptions import COMMON as COMMON
from rands_fast.guarantees.assumptions import EVEN_NOISE as EVEN_NOISE
from rands_fast.guarantees.assumptions import FIXED_COUNTS as FIXED_COUNTS
from rands_fast.guarantees.assumptions import IID as IID
from rands_fast.guarantees.assumptions import INDEPENDENT as INDEPENDENT
from rands_fast.guarantees.assumptions import KNOWN as KNOWN
from rands_fast.guarantees.assumptions import NORMAL as NORMAL
from rands_fast.guarantees.assumptions import SPHERICITY as SPHERICITY
from rands_fast.support.constraints import Constraint

INDEPENDENT_NORMAL = (NORMAL, IID, INDEPENDENT)
KNOWN_NORMAL = (*INDEPENDENT_NORMAL, KNOWN)

FAMILIES = {
    "any_time": "Stop at any time",
    "fixed_confidence": "Fixed confidence",
    "sequential": "Sequential",
    "large_k": "Large k",
    "constrained": "Under constraints",
    "single_stage": "Single stage",
    "two_stage": "Two stage",
    "budget": "Fixed budget",
    "steady_state": "Steady state",
    "standard": "Against a standard",
    "counts": "Wins and successes",
    "contexts": "In contexts",
}
"""Each folder of procedures, and its title."""


@dataclass(frozen=True)
class Promise:
    """Its words may have {pcs} and any parameter that is set, in braces."""

    measure: str | None  # the name of the outcome that reaches 1 - α, if any does
    verb: str
    words: str
    needs_lead: bool = False  # whether it holds only if the best leads by δ
    under_constraints: str = ""  # its words then

    def sentence(self, values: Mapping[str, str], is_empirical: bool) -> str:
        verb = f"aims to {self.verb}" if is_empirical and self.measure else f"{self.verb}s"
        words = self.under_constraints if "constraints" in values and self.under_constraints else self.words
        return f"{verb} {words.format_map(values)}"


BEST = Promise(
    "pcs",
    "select",
    "the best system with probability at least {pcs} if it leads by {delta} or more",
    needs_lead=True,
    under_constraints="with probability at least {pcs} the best system that meets every constraint by its tolerance, "
    "if that leads by {delta} or more all that break none by so much; or none, if all do",
)
GOOD = Promise(
    "pgs",
    "select",
    "a system less than {delta} below the best with probability at least {pcs}, whatever the means",
    under_constraints="with probability at least {pcs}, whatever the means, a system that breaks no constraint by its "
    "tolerance and is less than {delta} worse than any that meets all by theirs; or none, but only if none does",
)
AT_ANY_MEANS = Promise("pcs", "select", "the best system with probability at least {pcs}, however small its lead")
KEEPS_FEASIBLE = Promise(
    "pcs",
    "keep",
    "with probability at least {pcs} all systems that meet every constraint by its tolerance, and none that breaks "
    "one by so much",
)
KEEPS_BEST = Promise("pcs", "keep", "the best system with probability at least {pcs}")
LIKELIEST = Promise(
    "pcs",
    "select",
    "the likeliest winner with probability at least {pcs} if it is {theta} times as likely as any other",
)
KEEPS_STANDARD = Promise(
    "pcs",
    "keep",
    "the standard if no system is better, and selects a system that leads all by {delta} or more, "
    "each with probability at least {pcs}",
    needs_lead=True,
)
THE_BEST_SET = Promise(
    "pcs", "select", "the best {m} systems with probability at least {pcs}, however small their lead"
)
GOOD_SET = Promise(
    "pgs",
    "select",
    "{m} systems, each less than {delta} below any that it leaves out, with probability at least {pcs}, whatever the "
    "means",
    under_constraints="with probability at least {pcs} up to {m} systems that break no constraint by its tolerance, "
    "each less than {delta} worse than any that it leaves out and that meets all by theirs",
)
EARNS = Promise(
    "earned_true",
    "state",
    "a delta such that its answer is within it of the best, with probability at least {pcs}, whatever the means",
    under_constraints="a delta such that, with probability at least {pcs}, its answer breaks no constraint by its "
    "tolerance and is within that delta of any system that meets all by theirs",
)
FRONT = Promise(
    "pgs",
    "keep",
    "with probability at least {pcs} a set in which every system has a member less than delta below it on each aim, "
    "and no member is beaten by delta on all",
)
EARNS_A_FRONT = Promise(
    "earned_true",
    "state",
    "a multiple of the deltas to within which its set is the front, with probability at least {pcs}",
)
SPENDS = Promise(None, "spend", "a budget of {budget} observations and promises no probability of correct selection")


WITHOUT_DELTA = (AT_ANY_MEANS, THE_BEST_SET)
"""A run under these may never end, if means are equal."""


@dataclass(frozen=True)
class Facts:
    guarantee: str  # proven, asymptotic or empirical
    assumes: tuple[str, ...]
    source: str
    promise: Promise = BEST
    goal: goals.Goal = goals.BEST
    is_open: bool = False  # whether its bounds know no δ: it may stop at any time, change its plan and take P(...)

    @property
    def keeps_a_subset(self) -> bool:
        return self.goal.keeps_a_subset


@dataclass(frozen=True)
class Terms:
    """What an instance's parameters mean to the other layers, which never go by a parameter's name."""

    delta: float | None = None
    n0: int | tuple[int, ...] | None = None
    variances: float | tuple[float, ...] | None = None  # those given as known
    constraints: tuple[Constraint, ...] = ()
    aims: tuple[Constraint, ...] = ()
    m: int | None = None  # how many of the best are wanted
    takes_budget: bool = False
    needs_budget: bool = False
    judge: str | None = None  # the same for two whose own judges ask the same
    has_standard: bool = False
    standard: int | None = None  # a simulated one's number
    standard_value: float | None = None  # a known one

    @property
    def rows(self) -> tuple[Constraint, ...]:
        """Those of the window, after the objective's."""
        return self.constraints + self.aims
