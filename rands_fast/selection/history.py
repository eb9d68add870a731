"""What has happened to a selection's systems since it began: some came with replications, joined later or failed."""

import bisect
import itertools
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

from rands_fast.guarantees.guarantee import Guess
from rands_fast.support import checks

MOST_BATCHES = 32


class Place(NamedTuple):
    """Where a system's random numbers come from."""

    batch: int
    first: int  # that batch's first number, and its size
    size: int
    number: int


@dataclass
class History:
    """Each list is empty, or has an entry for each system."""

    numbers: list[int] = field(default_factory=list)  # in the order in which they joined, whatever their order now
    batches: list[int] = field(default_factory=list)  # how many joined at the start, and at each later time
    earlier: list[int] = field(default_factory=list)  # replications that came from a table
    head_start: list[int] = field(default_factory=list)  # those that were there at the last change of the systems
    visits: list[list[int]] = field(default_factory=list)  # likewise, on later batches' streams: system, batch, count
    further_cases: list[list[int]] = field(default_factory=list)  # likewise, of a deterministic run: system, case
    dropped: dict[int, str] = field(default_factory=dict)  # with the cause
    is_timed: bool = False  # whether the clock may end an open procedure, which then needs no other end
    guess: Guess = Guess()  # noqa: RUF009  # at how the earlier table is to be read
    spent_calls: int = 0  # the numbers, and so the seeds, that the earlier table's runs have used

    def __bool__(self) -> bool:
        return self != History()

    def place(self, system: int, k: int) -> Place:
        if not self.numbers:
            return Place(0, 0, k, system)
        ends = list(itertools.accumulate(self.batches))
        batch = bisect.bisect(ends, self.numbers[system])
        return Place(batch, ends[batch] - self.batches[batch], self.batches[batch], self.numbers[system])

    def visiting(self, place: Place, batch: int) -> Place:
        return Place(batch, sum(self.batches[:batch]), self.batches[batch], place.number)

    def from_a_table(self, system: int) -> int:
        return self.earlier[system] if self.earlier else 0

    def to_dict(self) -> dict[str, Any]:
        """For a checkpoint. What is known of the earlier table is optional there, and so stands apart."""
        saved = asdict(self)
        for optional in ("visits", "further_cases"):
            if not saved[optional]:
                del saved[optional]
        of_the_table = {name: saved.pop(name) for name in ("guess", "spent_calls")}
        return {"history": saved} | ({"earlier_table": of_the_table} if self.guess.sentence or self.spent_calls else {})

    @classmethod
    def of(cls, saved: dict[str, Any], k: int) -> "History":
        """From a checkpoint. Raises ValueError for one that is damaged."""
        made = cls(**saved.get("history", {}), **saved.get("earlier_table", {}))
        made.dropped = {int(i): str(why) for i, why in made.dropped.items()}
        made.guess = Guess(*map(str, made.guess))
        made.spent_calls = checks.whole("its history's spent calls", made.spent_calls, 0, checks.MOST_OBSERVATIONS)
        for counts in (made.earlier, made.head_start):
            if len(counts) not in (0, k) or not all(0 <= n <= checks.MOST_OBSERVATIONS for n in counts):
                raise ValueError("its history has counts of other systems")
        if sorted(made.numbers) != list(range(sum(made.batches))) or len(made.numbers) not in (0, k):
            raise ValueError("its history numbers other systems")
        if not all(0 <= i < k for i in made.dropped):
            raise ValueError("its history drops other systems")
        if not all(0 <= i < k and 0 < batch < len(made.batches) and n > 0 for i, batch, n in made.visits):
            raise ValueError("its history has visits of other systems")
        if not all(0 <= i < k and case >= 0 for i, case in made.further_cases):
            raise ValueError("its history has cases of other systems")
        return made
