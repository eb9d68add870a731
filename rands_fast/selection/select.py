"""`select`: a procedure run on the user's own simulator."""

import contextlib
import itertools
import os
import time
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from pathlib import Path
from typing import Any

import numpy as np

from rands_fast import _checks, _progress
from rands_fast._checks import InputError
from rands_fast.engine.simulate import Interrupted
from rands_fast.procedures.base import Procedure
from rands_fast.selection.checkpoint import settings
from rands_fast.selection.result import Selection
from rands_fast.selection.selector import Request, Selector

Simulator = Callable[[Any, np.random.Generator], float]

_SAVE_EVERY_SECONDS = 30
_IN_FLIGHT = 1024


class SimulatorError(RuntimeError):
    """The simulator raised, or returned something that is not a number. `selector` holds every observation so far."""

    def __init__(self, message: str, selector: Selector | None = None) -> None:
        super().__init__(message)
        self.selector = selector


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


class _Run:
    def __init__(self, selector: Selector, simulator: Simulator, checkpoint: Path | None, bar: Any) -> None:
        self.selector, self.simulator, self.checkpoint, self.bar = selector, simulator, checkpoint, bar
        self.current: Request | None = None
        self._saved = time.monotonic()

    def _arguments(self, request: Request) -> tuple[Any, ...]:
        selector = self.selector
        stream = ((0 if selector._crn else request.system + 1) << 40) + request.replication
        return self.simulator, selector.systems[request.system], selector.seed, stream

    def _take(self, request: Request, outcome: Callable[..., Any], *arguments: Any) -> None:
        self.current = request
        try:
            value = outcome(*arguments)
        except Exception as error:
            where = self.selector._name(*request)
            raise SimulatorError(
                f"the simulator raised {error!r} for {where}. {self.advice()}", self.selector
            ) from error
        try:
            self.selector._record(*request, value)
        except InputError as error:
            raise SimulatorError(f"the simulator's {error}. {self.advice()}", self.selector) from None
        self.bar.update()
        if self.checkpoint and time.monotonic() > self._saved + _SAVE_EVERY_SECONDS:
            self.selector.save(self.checkpoint)
            self._saved = time.monotonic()

    def advice(self) -> str:
        if self.checkpoint:
            return f"All observations so far are in {self.checkpoint}: the same call goes on from there."
        return "All observations so far are in this exception's .selector: pass it to select as resume= to go on."

    def in_turn(self, requests: list[Request]) -> None:
        for request in requests:
            self._take(request, _replicate, *self._arguments(request))

    def in_parallel(self, requests: list[Request], executor: Executor) -> None:
        queue, running = iter(requests), dict[Future[Any], Request]()
        try:
            while True:
                for request in itertools.islice(queue, _IN_FLIGHT - len(running)):
                    running[executor.submit(_replicate, *self._arguments(request))] = request
                if not running:
                    return
                self.current = next(iter(running.values()))
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    self._take(running[future], future.result)
                    del running[future]
        except BaseException:
            started = [future for future in running if not future.cancel()]
            for future in started:  # these are being paid for already
                i, j = running[future]
                if future.exception() is None:
                    with contextlib.suppress(InputError):
                        self.selector.tell(i, j, future.result())
            raise


def _selector(fresh: Selector, resume: Selector | None, checkpoint: Path | None, seeded: bool) -> Selector:
    if resume is None and checkpoint and checkpoint.exists():
        resume = Selector.load(checkpoint, systems=fresh.systems, procedure=fresh.procedure)
    if resume is None:
        return fresh
    if not isinstance(resume, Selector):
        raise InputError(f"resume must be a Selector; got {_checks.show(resume)}")
    if resume._crn is None:
        resume._crn = fresh._crn
    before, now = settings(resume), settings(fresh)
    for name in now:
        if before[name] != now[name] and (seeded or name != "seed"):
            raise InputError(f"cannot go on with another {name}: it was {_checks.show(before[name])}")
    resume.systems = fresh.systems
    return resume


def select(
    procedure: Procedure,
    simulator: Simulator,
    systems: Any,
    *,
    minimize: bool = False,
    seed: int | None = None,
    crn: bool = False,
    executor: Executor | None = None,
    max_observations: int | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    resume: Selector | None = None,
    progress: bool | None = None,
) -> Selection:
    """Select the best of your own simulated systems, with the very code that `simulate` tests.

    Parameters
    ----------
    simulator
        ``simulator(system, rng)`` returns one observation. `rng` is a NumPy `Generator` for that replication alone.
    systems
        A list of anything, or their number.
    crn
        Give all systems the same stream in each replication.
    executor
        A `concurrent.futures` executor, to run a stage's calls in parallel. The result is the same.
    checkpoint
        A file that is saved every 30 seconds and on any exit, and from which the same call goes on.
    resume
        The `selector` of a `SimulatorError` or of an `Interrupted`, to go on without a file.

    >>> def simulator(load, rng):
    ...     return rng.normal(load, 1.0)
    >>> rf.select(rf.KN(delta=1.0), simulator, systems=[3, 1, 5], minimize=True, seed=1).best
    1
    """
    if not callable(simulator):
        raise InputError(f"simulator must be a function of (system, rng); got {_checks.show(simulator)}")
    if executor is not None and not isinstance(executor, Executor):
        raise InputError(f"executor must be a concurrent.futures executor; got {_checks.show(executor)}")
    path = None if checkpoint is None else Path(checkpoint)
    fresh = Selector(procedure, systems, minimize=minimize, seed=seed, max_observations=max_observations)
    fresh._crn = _checks.flag("crn", crn)
    selector = _selector(fresh, resume, path, seed is not None)
    if path:
        selector.save(path)  # find out now, not after a day's simulation, whether it can be written
    with _progress.bar(progress, None, "observations") as bar:
        run = _Run(selector, simulator, path, bar)
        try:
            while requests := selector.ask():
                bar.set_postfix_str(
                    f"{len({request.system for request in requests})} systems in this stage", refresh=False
                )
                run.in_turn(requests) if executor is None else run.in_parallel(requests, executor)
        except KeyboardInterrupt:
            where = f" at {selector._name(*run.current)}" if run.current else ""
            raise Interrupted(message=f"Interrupted{where}. {run.advice()}", selector=selector) from None
        finally:
            if path:
                selector.save(path)
    return selector.result()
