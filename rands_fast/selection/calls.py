"""Making the calls that a selection needs: one by one or side by side, and keeping each that finishes."""

import contextlib
import itertools
import queue
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rands_fast.engine.simulate import Interrupted
from rands_fast.selection.checkpoints import checkpoint as files
from rands_fast.selection.checkpoints.origin import Origin
from rands_fast.selection.doubts import Watch
from rands_fast.selection.driver import Driver, Request
from rands_fast.selection.record import Record, comparable
from rands_fast.selection.result import Selection
from rands_fast.selection.selector import Selector, driver_of, selector_of
from rands_fast.support import checks, feedback
from rands_fast.support.checks import InputError, counted

MOST_LOOKAHEAD = 10_000
_SAVE_EVERY_SECONDS = 30
_IN_FLIGHT = 1024
_GRACE_SECONDS = 2.0
_BREADTH = 32  # survivors outside the stage that lookahead considers, at the least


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


class _Run:
    def __init__(self, driver: Driver, source: Source, workers: Workers | None, path: Path | None) -> None:
        self.driver, self.record, self.source, self.workers, self.path = driver, driver.record, source, workers, path
        self.origin, self.journal = Origin(source.digests, self.record), path and files.Journal(path)
        self.current: Request | None = None
        self.abandoned = 0  # calls that were started and gave nothing
        self._due = 0.0  # a save after the first call shows which files are the simulator's output
        self._futures: dict[Request, Future[Any]] = {}  # running, or failed before they were needed
        self._finished: queue.SimpleQueue[Request] = queue.SimpleQueue()
        self._running = 0
        self._made: list[Request] = []
        self._unsound: Unsound | None = None
        self.is_finished = False

    def _value(self, request: Request, outcome: Callable[..., Any], *arguments: Any) -> float:
        self.current = request
        try:
            value = outcome(*arguments)
        except Unsound:
            raise
        except Exception as error:
            raise self._failure(self.source.explain(error, self.record, request)) from error
        try:
            return self.record.checked(*request, value)
        except InputError as error:
            raise self._failure(f"the simulator's {error}. ") from None

    def _failure(self, cause: str) -> SimulatorError:
        return SimulatorError(cause + self.advice(), selector_of(self.driver))

    def advice(self) -> str:
        if self.path:
            return f"All observations so far are in {self.path}: the same call goes on from there."
        return self.source.without_file

    def once(self, request: Request) -> float:
        task = self.source.task(self.record, request)
        return self._value(request, *((self.workers.executor.submit(*task).result,) if self.workers else task))

    def save(self) -> None:
        self.origin.update()
        if self.journal:
            self.journal.save(self.record)

    def close(self) -> None:
        self.origin.update()
        try:
            if self.journal:
                self.journal.close(self.record)
        except OSError as error:
            if not self.is_finished:
                raise
            warnings.warn(f"the result stands, but the last save failed: {error}", stacklevel=2)

    def _keep(self, request: Request, value: float) -> None:
        self.driver.add(*request, value)
        self._made.append(request)
        if self.journal:
            self.journal.note(*request, value)

    def _take(self, request: Request, value: float, bar: Any) -> None:
        self._keep(request, value)
        bar.update()
        if self.path and time.monotonic() > self._due:
            self.save()
            self._due = time.monotonic() + _SAVE_EVERY_SECONDS

    def _start(self, requests: Iterator[Request], workers: Workers, most: int) -> None:
        fresh = (request for request in requests if request not in self._futures)
        for request in itertools.islice(fresh, max(most - self._running, 0)):
            future = self._futures[request] = workers.executor.submit(*self.source.task(self.record, request))
            self._running += 1
            future.add_done_callback(lambda _, request=request: self._finished.put(request))  # type: ignore[misc]

    def _side_by_side(self, requests: list[Request], workers: Workers, bar: Any) -> None:
        """Until the stage is complete. An early call that fails is an error only once it is needed."""
        needed, waiting = set(requests), iter(requests)
        ahead = (
            self.driver.ahead(workers.lookahead, max(workers.count or 0, _BREADTH)) if workers.lookahead else iter(())
        )
        ready = deque(request for request in self._futures if request in needed and self._futures[request].done())
        while self.driver.waiting:
            self._start(waiting, workers, max(_IN_FLIGHT, workers.count or 0))
            self._start(ahead, workers, workers.count or _IN_FLIGHT)
            self.current = next(iter(self._futures), None)
            if ready:
                request = ready.popleft()
            else:
                request, self._running = self._finished.get(), self._running - 1
            if request in self._futures:
                with contextlib.suppress(*() if request in needed else (SimulatorError,)):
                    self._take(request, self._value(request, self._futures[request].result), bar)
                    del self._futures[request]

    def collect(self, grace: float) -> None:
        """Start no more, and keep those that are being paid for already."""
        started = {request: future for request, future in self._futures.items() if not future.cancel()}
        self._futures = {}
        try:
            self.source.stop(grace)
        finally:
            for request, future in started.items():
                if isinstance(error := future.exception(), Unsound):
                    self._unsound = error
                if error is None and self.record.get(*request) is None:
                    with contextlib.suppress(InputError):
                        self._keep(request, self.record.checked(*request, future.result()))
                self.abandoned += self.record.get(*request) is None

    def on_signal(self) -> None:
        if self.source.stoppable:
            self.collect(0)
        self.save()

    def _stages(self, bar: Any) -> None:
        watch = Watch(self.record)
        while requests := self.driver.ask():
            if not bar.disable:
                bar.set_postfix_str(counted(self.driver.n_survivors(), "survivor"), refresh=False)
            if self.workers:
                self._side_by_side(requests, self.workers, bar)
            else:
                for request in requests:
                    self._take(request, self.once(request), bar)
            self.record.why_constant = self.source.why_constant()
            watch.after_a_stage()
        watch.at_the_end()

    def finish(self, bar: Any, trusted: bool) -> None:
        grace = 0.0
        bar.update(len(self.record))
        try:
            self._stages(bar)
            if not trusted:
                self.origin.check_edits(self.once)
        except Unsound as error:
            self._unsound = error
        except SimulatorError:
            grace = _GRACE_SECONDS if self.path else 0.0
            raise
        finally:
            self.collect(grace)
        if self._unsound:
            self.record.forget(self._made)
            self.driver.start()
            dropped = (
                f"The {counted(len(self._made), 'observation')} made in this run cannot be trusted, and are dropped."
            )
            raise SimulatorError(f"{self._unsound}{dropped}", selector_of(self.driver))
        self.is_finished = True


def going_on(fresh: Record, resume: Selector | None, path: Path | None, seeded: bool) -> Driver:
    """From the selector or the file, if either is there and has the same settings."""
    if resume is not None:
        if not isinstance(resume, Selector):
            raise InputError(f"resume must be a Selector; got {checks.show(resume)}")
        driver = driver_of(resume)
    elif path and path.exists():
        driver = Driver(files.load(path, fresh.systems, fresh.procedure))
    else:
        return Driver(fresh)
    if fresh.objective.columns and not driver.record.objective.columns:  # before format 3 they were simulated
        driver = Driver(driver.record.with_columns(fresh.objective.columns))
    before, now = driver.record.settings(), fresh.settings()
    free = {"seed": not seeded, "crn": before["crn"] is None}
    for name in now | before:
        if comparable(before.get(name)) != comparable(now.get(name)) and not free.get(name):
            raise InputError(f"cannot go on with another {name}: it was {checks.show(before.get(name))}")
    driver.record.systems = fresh.systems
    return driver


@dataclass(frozen=True)
class Start:
    """Where a selection may go on from."""

    path: Path | None
    resume: Selector | None
    seeded: bool  # whether the seed was given, and so must match
    trusted: bool


def run_selection(
    fresh: Record, source: Source, workers: Workers | None, start: Start, progress: bool | None
) -> tuple[Selection, Record]:
    path = start.path
    with contextlib.ExitStack() as guards:
        if path:
            guards.enter_context(files.locked(path))
        run = _Run(going_on(fresh, start.resume, path, start.seeded), source, workers, path)
        try:
            guards.callback(source.stop, 0)
            if source.stoppable:
                guards.enter_context(files.saving_on_signals(lambda: source.stop(0)))
            if not start.trusted:
                run.origin.check(run.once, str(path) if start.resume is None else "resume")
            was_shared, run.record.crn = bool(run.record.crn), fresh.crn
            if was_shared != fresh.crn:  # a selector that was told its observations did not know
                run.driver.start()
            run.save()  # find out now, not after a day's simulation, whether it can be written
            guards.callback(run.close)
            with files.saving_on_signals(run.on_signal) if path else contextlib.nullcontext():
                run.finish(guards.enter_context(feedback.bar(progress, None, "observations")), start.trusted)
        except KeyboardInterrupt:
            where = f" at {run.record.name(*run.current)}" if run.current else ""
            earned = run.driver.result().earned_delta if run.driver.has_result else None
            so_far = "" if earned is None else f" The leader so far is good to within delta = {earned:.6g}."
            message = f"Interrupted{where}.{so_far} {run.advice()}"
            raise Interrupted(message=message, selector=selector_of(run.driver)) from None
    return run.driver.result(run.abandoned), run.record
