"""What a layout says for and against itself."""

from collections.abc import Callable
from dataclasses import dataclass, field

from rands_fast.data.options import Offer
from rands_fast.data.roles import Roles

HINT, SIGN, STRONG_SIGN, PROOF = 1, 2, 4, 10
"""Weights. Those against a layout are negative."""
DOUBT = HINT + SIGN
"""Against a good case, enough to make it a weak one, and too little to refute it."""


@dataclass(frozen=True)
class Evidence:
    weight: int
    words: str


@dataclass
class Case:
    layout: str
    assumption: str  # what reading it so takes for granted
    evidence: list[Evidence]
    read: Callable[[], Roles]
    offers: list[Offer] = field(default_factory=list)  # for a table that is refused
    refusal: str = ""  # what to say then

    @property
    def weight(self) -> int:
        return sum(each.weight for each in self.evidence)

    def against(self) -> str:
        return "; ".join(each.words for each in self.evidence if each.weight < 0)
