"""Making the calls that a selection needs: one by one or side by side, and keeping each that finishes."""

import contextlib
import copy
import itertools
import math
import queue
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from rands_fast.engine.simulate import Interrupted
from rands_fast.procedures.base import terms_of
from rands_fast.selection.checkpoints import checkpoint as files
from rands_fast.selection.checkpoints.origin import Origin
from rands_fast.selection.deterministic import driver_for
from rands_fast.selection.driver import Driver, Request
from rands_fast.selection.going_on import Start, going_on
from rands_fast.selection.record import Record
from rands_fast.selection.result import Selection
from rands_fast.selection.selector import selector_of
from rands_fast.selection.source import SimulatorError, Source, Unsound, Workers
from rands_fast.selection.watch import Watch
from rands_fast.support import checks, feedback
from rands_fast.support.checks import InputError, counted
from rands_fast.support.printing import printable

_MOST_SECONDS = 1e9
_LONGEST_WAIT = 3600.0  # which every system allows
_SHOW_EVERY_SECONDS = 0.2
_SAVE_EVERY_SECONDS = 30
_IN_FLIGHT = 1024
_GRACE_SECONDS = 2.0
_BREADTH = 32  # survivors outside the stage that lookahead considers, at the least


@dataclass(frozen=True)
class Limits:
    """What may end a run, or a system's part in it."""

    seconds: float | None = None
    drops_failures: bool = False

    @classmethod
    def of(cls, time_limit: Any, on_failure: Any) -> "Limits":
        seconds = None if time_limit is None else checks.real("time_limit", time_limit, 0, _MOST_SECONDS, ends="(]")
        return cls(seconds, checks.choice("on_failure", on_failure, ("stop", "drop")) == "drop")


class _TimeIsUp(Exception):
    pass


class _Failure(Exception):
    """Of one call. Its text is the cause."""

    def __init__(self, cause: str, system: int) -> None:
        super().__init__(cause)
        self.system = system


class _Run:
    def __init__(
        self, driver: Driver, source: Source, workers: Workers | None, path: Path | None, limits: Limits
    ) -> None:
        self.driver = driver
        self.record = driver.record
        self.source = source
        self.workers = workers
        self.path = path
        self.limits = limits
        self.origin = Origin(source.digests, self.record)
        self.journal = path and files.Journal(path)
        self._deadline = time.monotonic() + (limits.seconds or math.inf)
        self._shown_at = 0.0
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
            raise _Failure(self.source.explain(error, self.record, request), request.system) from error
        try:
            return self.record.checked(*request, value)
        except InputError as error:
            raise _Failure(f"the simulator's {error}. ", request.system) from None

    def _seconds_left(self) -> float:
        left = self._deadline - time.monotonic()
        if left <= 0:
            raise _TimeIsUp
        return left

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

    def _next_to_finish(self) -> Request:
        while True:
            with contextlib.suppress(queue.Empty):
                request = self._finished.get(timeout=min(self._seconds_left(), _LONGEST_WAIT))
                self._running -= 1
                return request

    def _side_by_side(self, requests: list[Request], workers: Workers, bar: Any) -> None:
        """Until the stage is complete. An early call that fails is an error only once it is needed."""
        needed = set(requests)
        waiting = iter(requests)
        ahead = (
            self.driver.ahead(workers.lookahead, max(workers.count or 0, _BREADTH)) if workers.lookahead else iter(())
        )
        ready = deque(request for request in self._futures if request in needed and self._futures[request].done())
        while self.driver.waiting:
            self._start(waiting, workers, max(_IN_FLIGHT, workers.count or 0))
            self._start(ahead, workers, workers.count or _IN_FLIGHT)
            self.current = next(iter(self._futures), None)
            request = ready.popleft() if ready else self._next_to_finish()
            if request in self._futures:
                try:
                    self._take(request, self._value(request, self._futures[request].result), bar)
                    del self._futures[request]
                except _Failure:
                    if request in needed:
                        raise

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

    def _show(self, bar: Any) -> None:
        if bar.disable or time.monotonic() < self._shown_at + _SHOW_EVERY_SECONDS:
            return
        self._shown_at = time.monotonic()
        so_far = self.driver.so_far()
        goal = self.record.procedure.facts.goal
        text = goal.progress(*so_far) if so_far else counted(self.driver.n_survivors(), "survivor")
        bar.set_postfix_str(printable(text), refresh=False)

    def _stage(self, requests: list[Request], bar: Any) -> None:
        if self.workers:
            self._side_by_side(requests, self.workers, bar)
            return
        for request in requests:
            self._seconds_left()
            self._take(request, self.once(request), bar)

    def _drop(self, failure: _Failure) -> None:
        """The procedure starts again without that system, on the observations that there are."""
        history = self.record.history
        before = copy.deepcopy(history)
        failed = self.record.of_the_same_design(failure.system)
        history.dropped |= dict.fromkeys(failed, " ".join(str(failure).split()))
        if self.record.procedure.facts.is_open:
            self.record.history = self.record.history_from_here()
        try:
            checks.systems(len(self.record.systems) - len(history.dropped), "the number of systems that run")
            self.driver.start()
        except InputError as error:
            self.record.history = before
            self.driver.start()
            raise _Failure(f"{failure}It cannot be dropped: {error}. ", failure.system) from failure.__cause__
        for request in [request for request in self._futures if request.system in failed]:
            self._futures.pop(request).cancel()
        self.save()

    def _stages(self, bar: Any) -> None:
        watch = Watch(self.record)
        with contextlib.suppress(_TimeIsUp):
            while not self.driver.would_overspend and (requests := self.driver.ask()):
                self._show(bar)
                try:
                    self._stage(requests, bar)
                except _Failure as failure:
                    if not self.limits.drops_failures:
                        raise
                    self._drop(failure)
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
        except _Failure:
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


def _require_droppable(record: Record) -> None:
    terms = terms_of(record.procedure)
    if isinstance(terms.variances, tuple) or isinstance(terms.n0, tuple) or terms.standard is not None:
        raise InputError("no system can be dropped from a procedure that has a standard, or a value for each system")


def _readmit_the_dropped(record: Record, limits: Limits) -> None:
    """They may have been mended, or have failed in an outage. Only a selection that is finished stands without them."""
    if not record.history.dropped:
        return
    if limits.drops_failures and ((driver := driver_for(record)).done or driver.would_overspend):
        return
    record.history = replace(record.history, dropped={})
    record.start_ahead()


def run_selection(
    fresh: Record, source: Source, workers: Workers | None, start: Start, limits: Limits, progress: bool | None
) -> tuple[Selection, Record]:
    path = start.path
    if limits.drops_failures:
        _require_droppable(fresh)
    with contextlib.ExitStack() as guards:
        if path:
            guards.enter_context(files.locked(path))
        record = going_on(fresh, start)
        record.history.is_timed = limits.seconds is not None and record.procedure.facts.is_open
        _readmit_the_dropped(record, limits)
        run = _Run(driver_for(record), source, workers, path, limits)
        try:
            guards.callback(source.stop, 0)
            if source.stoppable:
                guards.enter_context(files.saving_on_signals(lambda: source.stop(0)))
            if not start.trusted:
                run.origin.check(run.once, str(path) if start.resume is None else "resume")
            was_shared = bool(record.crn)
            record.crn = fresh.crn
            if was_shared != fresh.crn:  # a selector that was told its observations did not know
                run.driver.start()
            run.save()  # find out now, not after a day's simulation, whether it can be written
            guards.callback(run.close)
            with files.saving_on_signals(run.on_signal) if path else contextlib.nullcontext():
                run.finish(guards.enter_context(feedback.bar(progress, None, "observations")), start.trusted)
        except _Failure as failure:
            raise SimulatorError(f"{failure}{run.advice()}", selector_of(run.driver)) from failure.__cause__
        except KeyboardInterrupt:
            where = f" at {record.name(*run.current)}" if run.current else ""
            so_far = run.driver.so_far() if run.driver.has_result else None
            leader = f"; {record.procedure.facts.goal.so_far(*so_far)}" if so_far else ""
            message = f"Interrupted{where}{leader}. {run.advice()}"
            raise Interrupted(message=message, selector=selector_of(run.driver)) from None
    return run.driver.result(run.abandoned, limits.seconds), record
