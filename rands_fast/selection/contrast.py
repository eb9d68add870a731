"""What was compared where systems share seeds or cases: each one's difference from the answer, on what the two share.

Means over different seeds or cases differ mostly by the luck of those, so they cannot be set side by side.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rands_fast.drawing.picture import Axis
from rands_fast.procedures.any_time.pairing import VISIT, is_paired, shared_replications
from rands_fast.procedures.base import terms_of
from rands_fast.selection.ending import Ending
from rands_fast.selection.record import Record
from rands_fast.support.checks import Array

_FEWEST_DEGREES = 2  # of freedom, taken for two own means, which stand in where nothing is shared
_UPPER_TAIL = 0.975


class Compared(NamedTuple):
    """A simulated measure on which the systems are ranked."""

    row: int  # of the window
    name: str  # empty for an output that has none
    sign: float  # -1 if smaller is better


def compared_measures(record: Record) -> list[Compared]:
    if record.contexts:  # its cells are compared within each case, and have a table of their own
        return []
    terms = terms_of(record.procedure)
    found = [Compared(row, aim.measure, aim.sign) for row, aim in enumerate(terms.aims, 1 + len(terms.constraints))]
    if record.procedure.facts.goal.has_an_objective:
        found.append(Compared(0, record.objective.name or "", -1.0 if record.minimize else 1.0))
    return [each for each in found if each.name not in record.exact]


class Pairs:
    """Finds the draws that two systems share. `columns` has each measure's values by system, in the order of those."""

    def __init__(self, record: Record, ending: Ending, columns: Mapping[str, list[Array]]) -> None:
        self._record = record
        self._draws = ending.draws
        self._columns = columns
        self._streams: dict[tuple[int, int], tuple[Any, Any]] = {}  # a dict, since a selection must pickle

    def _on_a_stream(self, i: int, batch: int) -> tuple[Any, Any]:
        if (i, batch) not in self._streams:
            self._streams[i, batch] = self._look_along(i, batch)
        return self._streams[i, batch]

    def _look_along(self, i: int, batch: int) -> tuple[Any, Any]:
        """Which of a system's draws are on that batch's stream, and their positions there."""
        home = self._record.place(i).batch
        earlier = self._record.history.from_a_table(i)
        draws = np.asarray(self._draws[i], np.int64)
        if is_paired(self._record.procedure):
            first = shared_replications(0, home, earlier, batch).start
            found = np.flatnonzero((draws >= first) & (draws // VISIT == first // VISIT))
            return found, draws[found] - first
        found = np.flatnonzero((draws >= earlier) & (home == batch))
        return found, draws[found]

    def _shared(self, i: int, l: int) -> tuple[Any, Any]:
        batch = max(self._record.place(i).batch, self._record.place(l).batch)
        own, own_positions = self._on_a_stream(i, batch)
        theirs, their_positions = self._on_a_stream(l, batch)
        at = np.searchsorted(their_positions, own_positions)
        matched = np.flatnonzero(at < len(theirs))
        matched = matched[their_positions[at[matched]] == own_positions[matched]]
        return own[matched], theirs[at[matched]]

    def values(self, name: str, i: int, l: int) -> tuple[Array, Array]:
        own, theirs = self._shared(i, l)
        return self._columns[name][i][own], self._columns[name][l][theirs]

    def count(self, i: int, l: int) -> int:
        """Of real calls."""
        return len({self._record.replication_for(i, self._draws[i][n]) for n in self._shared(i, l)[0].tolist()})


def _reference(ending: Ending) -> int:
    """The selected system; or else the most sampled, of the answer if there is one."""
    if ending.selected is not None:
        return ending.selected
    return max(ending.answers or range(len(ending.draws)), key=lambda i: len(ending.replications[i]))


def _estimates(pairs: Pairs, name: str, own: tuple[Array, Array], l: int, exact: frozenset[int]) -> tuple[Array, Array]:
    """Each system less that one, and the half-width of its own 95% interval."""
    from scipy.special import stdtrit

    means, errors = own
    leads = means - means[l]
    halves = stdtrit(_FEWEST_DEGREES, _UPPER_TAIL) * np.hypot(errors, errors[l])
    for i in range(len(means)):
        differences = np.subtract(*pairs.values(name, i, l))
        n = len(differences)
        if n and not {i, l} <= exact:
            leads[i] = differences.mean()
            halves[i] = stdtrit(n - 1, _UPPER_TAIL) * differences.std(ddof=1) / np.sqrt(n) if n > 1 else np.nan
    return leads, halves


@dataclass(frozen=True)
class Contrast:
    """Each system less the reference, in the user's units."""

    reference: int
    shared: Array  # how many replications
    axes: dict[Compared, Axis]
    has_bounds: bool  # whether the intervals are the procedure's, and not each difference's own

    @classmethod
    def of(
        cls, record: Record, ending: Ending, pairs: Pairs, own: Mapping[str, tuple[Array, Array]]
    ) -> "Contrast | None":
        """`own` has each measure's means and standard errors. None if the systems share nothing."""
        measures = compared_measures(record)
        is_shared = record.shares_numbers or is_paired(record.procedure)
        if not (is_shared and measures and any(map(len, ending.replications))):
            return None
        l = _reference(ending)
        bounds = ending.certificate.differences if ending.certificate else None
        axes = {}
        for measure in measures:
            leads, halves = _estimates(pairs, measure.name, own[measure.name], l, ending.exact)
            ends = np.array([leads - halves, leads + halves])
            if bounds:
                at = bounds.members.index(l), bounds.rows.index(measure.row)
                ends = measure.sign * np.array([bounds.lower[at], bounds.upper[at]])
            leads[l] = ends[:, l] = 0.0
            low, high = np.sort(ends, axis=0) + 0.0  # which turns -0 into 0
            name = f"difference in {measure.name}" if measure.name else "difference"
            if ending.answers == [l]:
                name += " from the answer"
            axes[measure] = Axis(name, leads, low, high, is_a_difference=True)
        shared = np.array([pairs.count(i, l) for i in range(len(record.systems))])
        for i in ending.exact if l in ending.exact else {l}:
            shared[i] = len(ending.replications[i])
        return cls(l, shared, axes, bool(bounds))

    @property
    def intervals(self) -> str:
        return "the bounds on each difference" if self.has_bounds else "each difference's own 95% interval"

    def columns(self) -> Iterator[tuple[str, list[Any]]]:
        yield "shared", self.shared.tolist()
        for measure, axis in self.axes.items():
            prefix = f"{measure.name} " if measure.row else ""
            for heading, values in {"difference": axis.means, "low": axis.low, "high": axis.high}.items():
                yield prefix + heading, values.tolist()
