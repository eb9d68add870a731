"""`select`: a procedure run on the user's own simulator."""

import contextlib
import itertools
import os
import time
import warnings
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from pathlib import Path
from typing import Any

import numpy as np

from rands_fast import _checks, _progress
from rands_fast._checks import InputError
from rands_fast.engine.simulate import Interrupted
from rands_fast.procedures.base import Procedure
from rands_fast.selection import checkpoint as files
from rands_fast.selection.driver import Driver, Request
from rands_fast.selection.origin import Origin
from rands_fast.selection.record import Record, comparable
from rands_fast.selection.result import NO_VARIATION, Selection
from rands_fast.selection.selector import Selector, driver_of, new_record, selector_of

Simulator = Callable[[Any, np.random.Generator], float]

_SAVE_EVERY_SECONDS = 30
_IN_FLIGHT = 1024
_STAGES_BEFORE_DOUBT = 50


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
    def __init__(self, driver: Driver, simulator: Simulator, executor: Executor | None, path: Path | None) -> None:
        self.driver, self.record, self.path = driver, driver.record, path
        self.simulator, self.executor = simulator, executor
        self.origin = Origin(simulator, self.record)
        self.current: Request | None = None
        self._saved = time.monotonic()

    def _arguments(self, request: Request) -> tuple[Any, ...]:
        record = self.record
        stream = ((0 if record.crn else request.system + 1) << 40) + request.replication
        return self.simulator, record.systems[request.system], record.seed, stream

    def _value(self, request: Request, outcome: Callable[..., Any], *arguments: Any) -> float:
        self.current = request
        try:
            value = outcome(*arguments)
        except Exception as error:
            raise self._failure(f"the simulator raised {error!r} for {self.record.name(*request)}") from error
        try:
            return self.record.checked(*request, value)
        except InputError as error:
            raise self._failure(f"the simulator's {error}") from None

    def _failure(self, cause: str) -> SimulatorError:
        return SimulatorError(f"{cause}. {self.advice()}", selector_of(self.driver))

    def advice(self) -> str:
        if self.path:
            return f"All observations so far are in {self.path}: the same call goes on from there."
        return "All observations so far are in this exception's .selector: pass it to select as resume= to go on."

    def once(self, request: Request) -> float:
        if self.executor is None:
            return self._value(request, _replicate, *self._arguments(request))
        return self._value(request, self.executor.submit(_replicate, *self._arguments(request)).result)

    def save(self) -> None:
        self.origin.update()
        if self.path:
            files.save(self.record, self.path)
        self._saved = time.monotonic()

    def _take(self, request: Request, value: float, bar: Any) -> None:
        self.driver.add(*request, value)
        bar.update()
        if self.path and time.monotonic() > self._saved + _SAVE_EVERY_SECONDS:
            self.save()

    def _in_parallel(self, requests: list[Request], executor: Executor, bar: Any) -> None:
        queue, running = iter(requests), dict[Future[Any], Request]()
        try:
            while True:
                for request in itertools.islice(queue, _IN_FLIGHT - len(running)):
                    running[executor.submit(_replicate, *self._arguments(request))] = request
                if not running:
                    return
                self.current = next(iter(running.values()))
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    self._take(running[future], self._value(running[future], future.result), bar)
                    del running[future]
        except BaseException:
            started = [future for future in running if not future.cancel()]
            for future in started:  # these are being paid for already
                if future.exception() is None and self.record.get(*running[future]) is None:
                    with contextlib.suppress(InputError):
                        self.driver.add(*running[future], future.result())
            raise

    def finish(self, bar: Any) -> None:
        stages = 0
        while requests := self.driver.ask():
            bar.set_postfix_str(f"{len({request.system for request in requests})} systems in this stage", refresh=False)
            if self.executor is None:
                for request in requests:
                    self._take(request, self.once(request), bar)
            else:
                self._in_parallel(requests, self.executor, bar)
            stages += 1
            if stages == _STAGES_BEFORE_DOUBT and self.record.never_varies():  # on equal values it may never end
                warnings.warn(NO_VARIATION, stacklevel=3)
        if stages < _STAGES_BEFORE_DOUBT and self.record.never_varies():
            warnings.warn(NO_VARIATION, stacklevel=3)


def going_on(fresh: Record, resume: Selector | None, path: Path | None, seeded: bool) -> Driver:
    """From the selector or the file, if either is there and has the same settings."""
    if resume is not None:
        if not isinstance(resume, Selector):
            raise InputError(f"resume must be a Selector; got {_checks.show(resume)}")
        driver = driver_of(resume)
    elif path and path.exists():
        driver = Driver(files.load(path, fresh.systems, fresh.procedure))
    else:
        return Driver(fresh)
    before, now = driver.record.settings(), fresh.settings()
    free = {"seed": not seeded, "crn": before["crn"] is None}
    for name in now:
        if comparable(before[name]) != comparable(now[name]) and not free.get(name):
            raise InputError(f"cannot go on with another {name}: it was {_checks.show(before[name])}")
    driver.record.systems = fresh.systems
    return driver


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
    trust_checkpoint: bool = False,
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
    trust_checkpoint
        Use stored observations without checking that this simulator and these systems would give them.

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
    fresh = new_record(procedure, systems, minimize, seed, max_observations)
    fresh.crn, trusted = _checks.flag("crn", crn), _checks.flag("trust_checkpoint", trust_checkpoint)
    with contextlib.ExitStack() as guards:
        if path:
            guards.enter_context(files.locked(path))
        run = _Run(going_on(fresh, resume, path, seed is not None), simulator, executor, path)
        try:
            if not trusted:
                run.origin.check(run.once, str(path) if resume is None else "resume")
            run.record.crn = fresh.crn
            run.save()  # find out now, not after a day's simulation, whether it can be written
            if path:
                guards.enter_context(files.saving_on_signals(run.save))
            guards.callback(run.save)
            run.finish(guards.enter_context(_progress.bar(progress, None, "observations")))
        except KeyboardInterrupt:
            where = f" at {run.record.name(*run.current)}" if run.current else ""
            raise Interrupted(message=f"Interrupted{where}. {run.advice()}", selector=selector_of(run.driver)) from None
    return run.driver.result()
