"""Calls that run side by side may share a file, and so return each other's results. Equal long decimals betray that."""

import contextlib
import itertools
import threading
from collections import OrderedDict
from collections.abc import Callable, Iterator

from rands_fast.selection.driver import Request
from rands_fast.selection.measures import are_close, needed_of
from rands_fast.selection.source import Unsound

_LONG = 5  # significant digits
_REMEMBERED = 10_000


def _is_long(value: float) -> bool:
    return value % 1 != 0 and float(f"{value:.{_LONG - 1}g}") != value


class Overlaps:
    """Designs may truly give equal output, so only the 1st, 2nd, 4th, ... coincidence is looked into."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._clock = itertools.count()
        self._latest: OrderedDict[tuple[float, ...], tuple[Request, int]] = OrderedDict()  # who gave it, and when
        self._running = self._coincidences = 0
        self._exclusive = False

    @contextlib.contextmanager
    def _turn(self, alone: bool) -> Iterator[None]:
        with self._changed:
            self._changed.wait_for(lambda: not self._exclusive)
            self._exclusive = alone
            self._changed.wait_for(lambda: not (alone and self._running))
            self._running += 1
        try:
            yield
        finally:
            with self._changed:
                self._running -= 1
                self._exclusive = self._exclusive and not alone
                self._changed.notify_all()

    def _twin(self, request: Request, value: float, began: int) -> Request | None:
        with self._changed:
            other, ended = self._latest.pop(needed_of(value), (request, -1))
            self._latest[needed_of(value)] = request, next(self._clock)
            if len(self._latest) > _REMEMBERED:
                self._latest.popitem(last=False)
            if ended < began:
                return None
            self._coincidences += 1
            return other if self._coincidences.bit_count() == 1 else None

    def checked(self, call: Callable[[Request], float], request: Request, name: Callable[[int, int], str]) -> float:
        with self._turn(alone=False):
            began = next(self._clock)
            value = call(request)
        twin = self._twin(request, value, began) if any(map(_is_long, needed_of(value))) else None
        if twin is not None:
            for suspect in (twin, request):
                with self._turn(alone=True):
                    alone = call(suspect)
                    is_repeatable = are_close(alone, value, 1e-12) or are_close(alone, call(suspect), 0.0)
                if is_repeatable and not are_close(alone, value, 1e-12):
                    raise Unsound(
                        f"calls that run side by side disturb each other: two gave {value!r}, but {name(*suspect)} "
                        f"gives {alone!r} when run alone. They probably share a file. Give each call its own with "
                        "{folder} and --result-file, or use --jobs 1. "
                    )
        return value
