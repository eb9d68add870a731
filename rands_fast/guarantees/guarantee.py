"""A guarantee as data. It is worded here, and only here is it called proven."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

from rands_fast.data.replications import Replications, notes_on_a_guess

PROVEN = "proven"
_READ_RIGHTLY = "that the table was read as you meant"


class Doubt(NamedTuple):
    """A reason to think that a guarantee does not apply."""

    text: str  # one sentence or more, without the first capital and the last full stop
    voids: bool = False  # whether nothing can be claimed at all
    measure: str = ""  # that it is about, if there are several

    def __str__(self) -> str:
        return f"{self.measure}: {self.text}" if self.measure else self.text


class Guess(NamedTuple):
    """A reading of a table that nobody has confirmed."""

    sentence: str = ""  # empty if the reading is known
    flags: str = ""  # that confirm it

    def said(self) -> list[str]:
        """What a result says before anything else."""
        return notes_on_a_guess(self.sentence, self.flags)


def guess_of(tables: Iterable[Replications]) -> Guess:
    """Of tables that were read from one file, a measure each."""
    return next((Guess(table.guess, table.flags) for table in tables if table.guess), Guess())


@dataclass(frozen=True)
class Guarantee:
    kind: str  # proven, asymptotic or empirical
    claim: str
    assumes: tuple[str, ...]
    doubts: tuple[Doubt, ...] = ()
    guess: Guess = Guess()  # noqa: RUF009
    is_stopped_early: bool = False  # and so the claim is weaker than what was asked for
    conjunction: str = " and "  # before the last assumption

    @property
    def is_proven(self) -> bool:
        return self.kind == PROVEN and not self.doubts and not self.guess.sentence

    @property
    def is_void(self) -> bool:
        return any(doubt.voids for doubt in self.doubts)

    def voided(self, reason: str) -> "Guarantee":
        return replace(self, doubts=(*self.doubts, Doubt(reason, voids=True)))

    def reasons(self) -> list[str]:
        """All that stands between it and its kind."""
        return list(filter(None, [self.guess.sentence, *map(str, self.doubts)]))

    def warnings(self) -> list[str]:
        """The doubts that its sentence does not spell out."""
        return [
            f"Warning{f' on {doubt.measure}' if doubt.measure else ''}: {doubt.text}."
            for doubt in self.doubts
            if not doubt.voids
        ]

    def _label(self) -> str:
        if self.is_proven or self.kind != PROVEN:
            return self.kind
        return "in doubt" if self.doubts else "conditional"

    def _given(self) -> str:
        conditions = [*self.assumes, _READ_RIGHTLY] if self.guess.sentence else list(self.assumes)
        if len(conditions) > 1:
            return f", given {', '.join(conditions[:-1])}{self.conjunction}{conditions[-1]}"
        return f", given {conditions[0]}" if conditions else ""

    def __str__(self) -> str:
        if self.is_void:
            return f"No guarantee: {'. Also, '.join(doubt.text for doubt in self.doubts if doubt.voids)}."
        stopped = "Stopped early. " if self.is_stopped_early else ""
        caveat = "; but heed the warning" if self.doubts else ""
        return f"{stopped}Guarantee ({self._label()}): {self.claim}{self._given()}{caveat}."
