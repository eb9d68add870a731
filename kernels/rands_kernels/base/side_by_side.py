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


def kernels_in(modules: Iterable[str]) -> list[Kernel]:
    members = (member for name in modules for member in vars(importlib.import_module(name)).values())
    return list(dict.fromkeys(member for member in members if isinstance(member, Kernel)))


def _taken_from(waiting: deque[Kernel]) -> Iterator[Kernel]:
    with contextlib.suppress(IndexError):
        while True:
            yield waiting.popleft()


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


def _feed(helper: "subprocess.Popen[bytes]", waiting: deque[Kernel], on_each: Callable[[], object]) -> None:
    """It takes nothing until it is ready, as the caller may be done by then."""
    assert helper.stdin and helper.stdout
    with contextlib.suppress(OSError, ValueError):
        if helper.stdout.readline():
            for kernel in _taken_from(waiting):
                helper.stdin.write(f"{kernel.module} {kernel.name}\n".encode())
                if not helper.stdout.readline():
                    return
                on_each()


def compile_all(kernels: Iterable[Kernel], processes: int, on_each: Callable[[], object] = lambda: None) -> None:
    """The largest first. Whatever a helper fails to do is done here in the end."""
    kernels = sorted(set(kernels), key=lambda kernel: (-sources.weight(kernel.module), kernel.module, kernel.name))
    if not kernels:
        return
    announce()
    waiting = deque(kernels)
    can_help = cache.folder() is not None and sys.executable and not getattr(sys, "frozen", False)
    with contextlib.ExitStack() as helpers:
        feeders = []
        n_helpers = min(processes, len(kernels)) - 1 if can_help else 0
        for _ in range(n_helpers):
            with contextlib.suppress(OSError):
                helper = helpers.enter_context(_start_a_helper())
                helpers.callback(helper.kill)
                feeders.append(threading.Thread(target=_feed, args=(helper, waiting, on_each), daemon=True))
                feeders[-1].start()
        for kernel in _taken_from(waiting):
            kernel.compile()
            on_each()
        for feeder in feeders:
            while feeder.is_alive():
                feeder.join(0.1)  # briefly, since Windows would not interrupt it
    for kernel in kernels:
        kernel.compile()


def _serve() -> None:
    print(flush=True)
    for line in sys.stdin:
        module, name = line.split()
        getattr(importlib.import_module(module), name).compile()
        print(flush=True)


if __name__ == "__main__":
    _serve()
