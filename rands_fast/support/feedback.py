"""Progress on standard error."""

import contextlib
import sys
from collections.abc import Iterator
from typing import Any

announces_compilation = False
"""Whether that one line goes into a file too. The command line sets it."""


def wanted(progress: bool | None) -> bool:
    """By default progress is shown in a terminal and in Jupyter."""
    return (
        (sys.stderr is not None and sys.stderr.isatty()) or "ipykernel" in sys.modules if progress is None else progress
    )


def bar(progress: bool | None, total: int | None, unit: str) -> Any:
    """A bar that appears only if the work takes over a second."""
    from tqdm import tqdm

    class Bar(tqdm):
        monitor_interval = 0  # no background thread, which a fork would lose

    live = wanted(None)
    return Bar(
        total=total,
        unit=f" {unit}",
        unit_scale=total is not None and total >= 1000,
        delay=1.0,
        leave=False,
        disable=not wanted(progress),
        mininterval=0.1 if live else 2.0,
        miniters=0,
        smoothing=0.05,
    )


@contextlib.contextmanager
def announcing_compilation(progress: bool | None) -> Iterator[None]:
    """Say so, once, if a kernel has to be compiled."""
    from rands_kernels.base.jit import on_compile

    said = not (wanted(progress) or (progress is None and announces_compilation))

    def say() -> None:
        nonlocal said
        if not said:
            print("Compiling kernels; built-in ones are cached for later runs ...", file=sys.stderr, flush=True)
        said = True

    on_compile.append(say)
    try:
        yield
    finally:
        on_compile.remove(say)
