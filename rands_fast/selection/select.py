"""`select`: a procedure run on the user's own simulator."""

import os
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

import numpy as np

from rands_fast.procedures.base import Procedure
from rands_fast.selection.calls import SimulatorError, Source, Start, Workers, run_selection
from rands_fast.selection.checkpoints.origin import fingerprint
from rands_fast.selection.driver import Request
from rands_fast.selection.record import Record
from rands_fast.selection.result import Selection
from rands_fast.selection.selector import Selector, new_record
from rands_fast.support import checks
from rands_fast.support.checks import InputError

__all__ = ["SimulatorError", "select"]

Simulator = Callable[[Any, np.random.Generator], float | Mapping[str, Any]]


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


def _replicate(simulator: Simulator, system: Any, seed: int, stream: int) -> Any:
    return simulator(system, np.random.Generator(np.random.Philox(_Seeds(seed, stream))))  # type: ignore[arg-type]


class _Function(Source):
    def __init__(self, simulator: Simulator) -> None:
        self._simulator = simulator

    def task(self, record: Record, request: Request) -> tuple[Any, ...]:
        stream = ((0 if record.crn else request.system + 1) << 40) + request.replication
        return _replicate, self._simulator, record.systems[request.system], record.seed, stream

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
        example, it is taken from there, and `Bracket` simulates only those that could win.
    crn
        Give all systems the same stream in each replication.
    executor
        A `concurrent.futures` executor, to run a stage's calls in parallel. The result is the same.
    lookahead
        Let the executor's idle workers run up to so many further replications of each survivor; True is twice the
        number of workers. The selection is the same, and its `unused` counts the calls that were not needed.
    checkpoint
        A file that keeps every finished call, and from which the same call goes on.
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
    fresh = new_record(procedure, systems, minimize, seed, max_observations, objective)
    fresh.crn, trusted = checks.flag("crn", crn), checks.flag("trust_checkpoint", trust_checkpoint)
    start = Start(path, resume, seed is not None, trusted)
    return run_selection(fresh, _Function(simulator), Workers.of(executor, lookahead), start, progress)[0]
