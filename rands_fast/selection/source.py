"""What makes a selection's observations, and how it may fail."""

from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

from rands_fast.selection.driver import Request
from rands_fast.selection.record import Record
from rands_fast.selection.selector import Selector
from rands_fast.support import checks

MOST_LOOKAHEAD = 10_000


class SimulatorError(RuntimeError):
    """The simulator raised, or returned something that is not a number. `selector` holds every observation so far."""

    def __init__(self, message: str, selector: Selector | None = None) -> None:
        super().__init__(message)
        self.selector: Any = selector


class Unsound(Exception):
    """A source has found that the values which it gave cannot be trusted."""


class Source:
    """What makes the observations."""

    stoppable = False
    without_file = "All observations so far are in this exception's .selector: pass it to select as resume= to go on."

    def task(self, record: Record, request: Request) -> tuple[Any, ...]:
        """A function and its arguments."""
        raise NotImplementedError

    def digests(self, record: Record) -> dict[str, str] | None:
        """For `Origin`."""
        raise NotImplementedError

    def explain(self, error: Exception, record: Record, request: Request) -> str:
        return f"the simulator raised {error!r} for {record.name(*request)}. "

    def why_constant(self) -> str | None:
        """A likelier cause than a fixed seed, if its values never vary."""
        return None

    def stop(self, grace: float) -> None:
        """End the calls that still run after so many seconds, if they can be ended."""


@dataclass(frozen=True)
class Workers:
    executor: Executor
    count: int | None  # if known
    lookahead: int

    @classmethod
    def of(cls, executor: Executor | None, lookahead: Any) -> "Workers | None":
        count = getattr(executor, "_max_workers", None)  # the standard executors tell it no other way
        if isinstance(lookahead, bool):
            lookahead = min(2 * (count or 16) * lookahead, MOST_LOOKAHEAD)
        lookahead = checks.whole("lookahead", lookahead, 0, MOST_LOOKAHEAD)
        return None if executor is None else cls(executor, count, lookahead)
