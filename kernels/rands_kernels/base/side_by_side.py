"""Compiling several kernels at once. Numba holds one lock, so that takes processes, which meet in the cache.

Run as a program, it compiles each kernel that a line of its input names, and answers with a line.
"""

import contextlib
import importlib
import os
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from rands_kernels.base import cache, sources
from rands_kernels.base.jit import Kernel, announce

_READY = "ready to compile"


def kernels_in(modules: Iterable[str]) -> list[Kernel]:
    members = (member for name in modules for member in vars(importlib.import_module(name)).values())
    return list(dict.fromkeys(member for member in members if isinstance(member, Kernel)))


def _taken_from(waiting: deque[Kernel]) -> Iterator[Kernel]:
    with contextlib.suppress(IndexError):
        while True:
            yield waiting.popleft()


def _can_be_helped() -> bool:
    """In a program that embeds Python, `sys.executable` is that program, which we must not start."""
    is_python = "python" in Path(sys.executable or "").name.lower() and not getattr(sys, "frozen", False)
    return is_python and cache.folder() is not None and sources.key(__name__) is not None


def _start_a_helper() -> "subprocess.Popen[bytes]":
    """It must find this very package, however that came onto the path."""
    path = os.pathsep.join([str(Path(__file__).parents[2]), *filter(os.path.isabs, sys.path)])
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": path},
    )


class _Feeder(threading.Thread):
    """It takes nothing until its helper is ready, which may be after the caller is done, or never."""

    def __init__(self, helper: "subprocess.Popen[bytes]", waiting: deque[Kernel], on_each: Callable[[], object]):
        super().__init__(daemon=True)
        self._helper = helper
        self._waiting = waiting
        self._on_each = on_each
        self._has_begun = False

    def run(self) -> None:
        requests, answers = self._helper.stdin, self._helper.stdout
        assert requests and answers
        with contextlib.suppress(OSError, ValueError):
            if answers.readline().strip() != _READY.encode():
                return
            self._has_begun = True
            for kernel in _taken_from(self._waiting):
                requests.write(f"{kernel.module} {kernel.name}\n".encode())
                if not answers.readline():
                    return
                self._on_each()

    def finish(self) -> None:
        while self._has_begun and self.is_alive():
            self.join(0.1)  # briefly, since Windows would not interrupt it


def compile_all(kernels: Iterable[Kernel], processes: int, on_each: Callable[[], object] = lambda: None) -> None:
    """The largest first. Whatever a helper fails to do is done here in the end."""
    kernels = sorted(set(kernels), key=lambda kernel: (-sources.weight(kernel.module), kernel.module, kernel.name))
    if not kernels:
        return
    announce()
    waiting = deque(kernels)
    with contextlib.ExitStack() as helpers:
        feeders = []
        n_helpers = min(processes, len(kernels)) - 1 if _can_be_helped() else 0
        for _ in range(n_helpers):
            with contextlib.suppress(OSError):
                helper = helpers.enter_context(_start_a_helper())
                helpers.callback(helper.kill)
                feeders.append(_Feeder(helper, waiting, on_each))
                feeders[-1].start()
        for kernel in _taken_from(waiting):
            kernel.compile()
            on_each()
        for feeder in feeders:
            feeder.finish()
    for kernel in kernels:
        kernel.compile()


def _serve() -> None:
    print(_READY, flush=True)
    for line in sys.stdin:
        module, name = line.split()
        getattr(importlib.import_module(module), name).compile()
        print(flush=True)


if __name__ == "__main__":
    _serve()
