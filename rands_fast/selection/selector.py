"""`Selector`: a selection that asks and is told."""

import itertools
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from rands_fast.data import designs
from rands_fast.procedures.any_time.pairing import Pairable
from rands_fast.procedures.base import Procedure, terms_of
from rands_fast.procedures.setup import require_procedure
from rands_fast.selection.cells import cells_of
from rands_fast.selection.checkpoints import checkpoint
from rands_fast.selection.deterministic import driver_for
from rands_fast.selection.driver import Driver, Request
from rands_fast.selection.measures import Objective
from rands_fast.selection.record import Record
from rands_fast.selection.result import Selection
from rands_fast.selection.watch import Watch
from rands_fast.support import checks
from rands_fast.support.checks import InputError


def _listed(systems: Any) -> Sequence[Any]:
    if isinstance(systems, Iterable) and not isinstance(systems, str):
        if hasattr(systems, "__len__"):
            checks.systems(len(systems), "k, the number of systems,", 1)  # type: ignore[arg-type]
        listed = list(itertools.islice(systems, checks.MOST_SYSTEMS + 1))
        if len(listed) > checks.MOST_SYSTEMS:
            raise InputError(f"systems must end: there may be at most {checks.MOST_SYSTEMS:,}, and it gives more")
        checks.systems(len(listed), "k, the number of systems,", 1)
        return listed
    return range(checks.systems(systems, "systems, if it is not a list,", 1))


def _cases(cases: Any) -> list[Any]:
    if cases is None:
        return []
    if isinstance(cases, str | os.PathLike):
        return list(designs.of_file(Path(cases), None, None, None, "case"))
    if isinstance(cases, Mapping) or not isinstance(cases, Iterable) or hasattr(cases, "columns"):
        raise InputError(f"cases must be a list, with an entry for each case, or a file; got {checks.show(cases)}")
    listed = list(itertools.islice(cases, checks.MOST_SYSTEMS + 1))
    checks.whole("the number of cases", len(listed), 1, checks.MOST_SYSTEMS)
    return listed


def new_record(
    procedure: Procedure,
    systems: Any,
    minimize: bool,
    seed: int | None,
    limit: int | None,
    objective: Any = None,
    cases: Any = None,
    deterministic: bool = False,
) -> Record:
    require_procedure(procedure)
    listed = _listed(systems)
    if checks.flag("minimize", minimize) and terms_of(procedure).aims:
        raise InputError("each aim says min or max itself, so leave out minimize= (--minimize)")
    known = Objective.of(objective, procedure, listed)
    cases = _cases(cases)
    if procedure.facts.goal.needs_contexts:
        if known.exact():
            raise InputError(f"{min(known.exact())!r} is a column of the designs, so it is the same in every case")
        listed = cells_of(listed, cases)
    record = Record(procedure, listed, bool(minimize), checks.seed(seed), limit, objective=known, cases=cases)
    record.deterministic = checks.flag("deterministic", deterministic)
    if deterministic and not record.cases:
        raise InputError(
            "deterministic says that a result depends only on the design and the case: give cases (--cases)"
        )
    if deterministic and not isinstance(procedure, Pairable):
        raise InputError(f"deterministic is for OpenBracket and ParetoBracket, and not for {type(procedure).__name__}")
    return record


class Selector:
    """A selection that asks for observations and is told them, for simulators that Python cannot call.

    Parameters
    ----------
    systems : a list of anything, or their number
    minimize : whether smaller is better
    seed : breaks exact ties. Without one, one is drawn and recorded.
    max_observations : stop and take the leader rather than go beyond this many
    crn : whether all systems share the random numbers of each replication
    objective : as in `select`; each value that is told is then a dict
    cases : as in `select`; `case` says which one a replication is to run on. Under a goal in contexts, each of its
        `systems` is then a pair of a `design` and a `case`
    deterministic : as in `select`; a replication's number is then that of its case

    >>> selector = rf.Selector(rf.KN(delta=1.0, n0=5), systems=["a", "b"], seed=1)
    >>> while not selector.done:
    ...     for system, replication in selector.ask():
    ...         selector.tell(system, replication, 10.0 * system + replication % 2)
    >>> selector.result().best
    'b'
    """

    def __init__(
        self,
        procedure: Procedure,
        systems: Any,
        *,
        minimize: bool = False,
        seed: int | None = None,
        max_observations: int | None = None,
        crn: bool = False,
        objective: str | None = None,
        cases: Any = None,
        deterministic: bool = False,
    ) -> None:
        record = new_record(procedure, systems, minimize, seed, max_observations, objective, cases, deterministic)
        record.crn = checks.flag("crn", crn) or None
        self._adopt(driver_for(record))

    def _adopt(self, driver: Driver) -> None:
        record = driver.record
        self._driver = driver
        self._watch = Watch(record)
        self.procedure = record.procedure
        self.systems = record.systems
        self.minimize = record.minimize
        self.seed = record.seed

    @property
    def done(self) -> bool:
        return self._driver.done

    @property
    def observations(self) -> int:
        """How many have been told."""
        return len(self._driver.record)

    def ask(self) -> list[Request]:
        """The observations of the current stage that have not been told. The procedure will use every one."""
        return self._driver.ask()

    def case(self, system: int, replication: int) -> Any:
        """The one of the `cases` on which to run that replication; None without any."""
        record = self._driver.record
        return record.case(system, replication) if record.cases else None

    def tell(self, system: int, replication: int, value: float | Mapping[str, Any]) -> None:
        """Give one observation that was asked for, in any order. Telling the same value again is harmless."""
        system = checks.whole("system, its number in the list,", system, 0, len(self.systems) - 1)
        replication = checks.whole("replication", replication, 0, checks.MOST_OBSERVATIONS)
        if self._driver.is_new(system, replication, value):
            self._driver.add(system, replication, value)
            if not self._driver.waiting:
                self._watch.after_a_stage()

    def result(self) -> Selection:
        """The selection, once it is `done`. The Brackets have one earlier too, for the δ earned so far."""
        return driver_of(self).result()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the settings and every observation as versioned JSON. The file is replaced whole or not at all."""
        checkpoint.save(driver_of(self).record, path)

    @classmethod
    def load(
        cls, path: str | os.PathLike[str], *, systems: Any = None, procedure: Procedure | None = None
    ) -> "Selector":
        """Go on from a saved file. It holds no code, so pass `procedure` again if it is your own.

        Systems come back as text, numbers and tuples of those; pass `systems` to get other objects back.
        """
        if procedure is not None:
            require_procedure(procedure)
        selector = cls.__new__(cls)
        record = checkpoint.load(path, None if systems is None else _listed(systems), procedure)
        selector._adopt(driver_for(record))
        return selector


def selector_of(driver: Driver) -> Selector:
    selector = Selector.__new__(Selector)
    selector._adopt(driver)
    return selector


def driver_of(selector: Selector) -> Driver:
    selector._driver.record.systems = selector.systems  # which its owner may have replaced
    return selector._driver
