"""`select`: a procedure run on the user's own simulator."""

import os
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

import numpy as np

from rands_fast.procedures.base import Procedure
from rands_fast.selection.calls import Limits, run_selection
from rands_fast.selection.checkpoints.origin import fingerprint
from rands_fast.selection.driver import Request
from rands_fast.selection.earlier import start_from
from rands_fast.selection.going_on import Start
from rands_fast.selection.record import Record
from rands_fast.selection.result import Selection
from rands_fast.selection.selector import Selector, new_record
from rands_fast.selection.source import SimulatorError, Source, Workers
from rands_fast.support import checks
from rands_fast.support.checks import InputError

__all__ = ["SimulatorError", "select"]

Simulator = Callable[..., float | Mapping[str, Any]]


class _Seeds(np.random.bit_generator.ISpawnableSeedSequence):
    """One replication's Philox key, without the cost of hashing. It still spawns, for `rng.spawn(n)`."""

    def __init__(self, seed: int, stream: int) -> None:
        self._key = np.array([seed, stream], np.uint64)
        self._spawner: Any = None

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        return self._key if (n_words, dtype) == (2, np.uint64) else self._hashed().generate_state(n_words, dtype)

    def spawn(self, n_children: int) -> Any:
        return self._hashed().spawn(n_children)

    def _hashed(self) -> Any:
        self._spawner = self._spawner or np.random.SeedSequence(self._key.view(np.uint32))
        return self._spawner


def _replicate(simulator: Simulator, system: Any, seed: int, stream: int, named: dict[str, Any]) -> Any:
    rng = np.random.Generator(np.random.Philox(_Seeds(seed, stream)))  # type: ignore[arg-type]
    return simulator(system, rng, **named)


class _Function(Source):
    def __init__(self, simulator: Simulator) -> None:
        self._simulator = simulator

    def task(self, record: Record, request: Request) -> tuple[Any, ...]:
        place, position = record.draw(*request)
        named = {"case": record.case(*request)} if record.cases else {}
        stream = (place.first << 40) + position if record.crn else (place.number + 1 << 40) + request.replication
        if record.deterministic:
            stream = request.replication  # so that even a simulator that reads it depends on the case alone
        return _replicate, self._simulator, record.design(request.system), record.seed, stream, named

    def digests(self, record: Record) -> dict[str, str] | None:
        return fingerprint(self._simulator, record)


def select(
    procedure: Procedure,
    simulator: Simulator,
    systems: Any,
    *,
    objective: str | None = None,
    minimize: bool = False,
    seed: int | None = None,
    crn: bool = False,
    executor: Executor | None = None,
    lookahead: int | bool = 0,
    max_observations: int | None = None,
    time_limit: float | None = None,
    cases: Any = None,
    deterministic: bool = False,
    earlier: Any = None,
    on_failure: str = "stop",
    checkpoint: str | os.PathLike[str] | None = None,
    resume: Selector | None = None,
    trust_checkpoint: bool = False,
    progress: bool | None = None,
) -> Selection:
    """Select the best of your own simulated systems, with the very code that `simulate` tests.

    Parameters
    ----------
    simulator
        ``simulator(system, rng)`` returns one observation: a number, or a dict of measures. `rng` is a NumPy
        `Generator` for that replication alone.
    systems
        A list of anything, or their number.
    objective
        The measure to optimise. If the systems are dicts, named tuples or dataclasses with such an entry, a price for
        example, it is taken from there, and `OpenBracket` simulates only those that could win. It may
        also be a probability, as in ``"P(wait <= 20)"``.
    crn
        Give all systems the same stream in each replication. `OpenBracket` gains from that with ``paired=True``.
    executor
        A `concurrent.futures` executor, to run a stage's calls in parallel. The result is the same.
    lookahead
        Let the executor's idle workers run up to so many further replications of each survivor; True is twice the
        number of workers. The selection is the same, and its `unused` counts the calls that were not needed.
    time_limit
        Seconds after which no further call is made. `OpenBracket` then has the δ that it has earned.
    cases
        A list of test problems, data sets or scenarios. Each replication draws one, the same for every system, and
        the simulator gets it as ``case=``. The selection is by the mean over them. But with `ContextBracket`, `COCBA`,
        `DSCO` or a `goal`, it is of the best design in each case, or of the best at its worst.
    deterministic
        Say that the result depends only on the system and the case. No pair is then run twice, a budget counts real
        calls, and a system that has met every case is exact. It is for `OpenBracket` and `ParetoBracket`.
    earlier
        Replications that there are already, as `read_replications` takes them, for `OpenBracket` to start from. They
        are matched to the systems by their columns or names, and count towards a budget.
    on_failure
        ``"drop"`` takes out a system whose call fails, and selects among the others.
    checkpoint
        A file that keeps every finished call, and from which the same call goes on. With `OpenBracket`, so does one
        with another δ or budget, or with more systems.
    resume
        The `selector` of a `SimulatorError` or of an `Interrupted`, to go on without a file.
    trust_checkpoint
        Use stored observations without checking that this simulator and these systems would give them.

    >>> def simulator(load, rng):
    ...     return rng.normal(load, 1.0)
    >>> rf.select(rf.KN(delta=1.0), simulator, systems=[3, 1, 5], minimize=True, seed=1).best
    1
    """
    if not callable(simulator):
        raise InputError(f"simulator must be a function of (system, rng); got {checks.show(simulator)}")
    if executor is not None and not isinstance(executor, Executor):
        raise InputError(f"executor must be a concurrent.futures executor; got {checks.show(executor)}")
    path = None if checkpoint is None else Path(checkpoint)
    limits = Limits.of(time_limit, on_failure)
    fresh = new_record(procedure, systems, minimize, seed, max_observations, objective, cases, deterministic)
    fresh.crn = checks.flag("crn", crn)
    if earlier is not None:
        start_from(fresh, earlier, {})
    start = Start(path, resume, seed is not None, checks.flag("trust_checkpoint", trust_checkpoint))
    return run_selection(fresh, _Function(simulator), Workers.of(executor, lookahead), start, limits, progress)[0]
