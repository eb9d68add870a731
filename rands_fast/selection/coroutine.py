"""A kernel that calls back for its observations, made to return for them like any other: it waits on a thread."""

import ctypes
import queue
import threading
import weakref
from typing import Any

import numpy as np


class _Strand:
    """One run of the kernel. It holds no reference to its owner, so that it can be ended when that is freed."""

    def __init__(self, kernel: Any, run: Any, state: Any) -> None:
        from rands_kernels.base.jit import ENTRY

        self._statuses, self._orders = queue.SimpleQueue[int](), queue.SimpleQueue[int]()
        self._stop, self._supply = np.zeros(1, np.int64), ENTRY(self._wait)
        run.supply = ctypes.cast(self._supply, ctypes.c_void_p).value
        state.attach(run, self._stop)
        self._thread = threading.Thread(target=lambda: self._statuses.put(kernel(run, state)), daemon=True)

    def _wait(self, *_: Any) -> int:
        from rands_kernels.base.jit import MORE

        self._statuses.put(MORE)
        return self._orders.get()

    def go_on(self) -> int:
        from rands_kernels.base.jit import DONE

        if self._thread.ident is None:
            self._thread.start()
        else:
            self._orders.put(DONE)
        return self._statuses.get()

    def end(self) -> None:
        from rands_kernels.base.jit import MORE

        self._stop[0] = 1
        self._orders.put(MORE)
        if self._thread.ident not in (None, threading.get_ident()):
            self._thread.join(1.0)


class Coroutine:
    def __init__(self, kernel: Any, run: Any, state: Any) -> None:
        self._strand = _Strand(kernel, run, state)
        weakref.finalize(self, self._strand.end)

    def __call__(self, run: Any, state: Any) -> int:
        return self._strand.go_on()
