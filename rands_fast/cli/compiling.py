"""compile: filling the cache ahead of time."""

import inspect
import sys
import time
from typing import Any

import click

from rands_fast import catalogue
from rands_fast.cli import options
from rands_fast.support import checks, feedback, machine
from rands_fast.support.checks import InputError, counted

_MADE = catalogue.PROCEDURES | catalogue.MODELS
_ALWAYS = ("rands_kernels.driver", "rands_kernels.models.normal", "rands_kernels.bridged.advance")


def _modules_for(made: Any) -> set[str]:
    """The kernels' files of its own name, and those that it and its bases import."""
    from rands_kernels.base import sources

    own = made.__module__.replace("rands_fast", "rands_kernels", 1)
    bases = {base.__module__ for base in made.__mro__ if base.__module__.startswith("rands_fast.")}
    imported = sources.imported_by("\n".join(inspect.getsource(sys.modules[name]) for name in bases))
    return imported | {name for name in sources.modules() if name == own or name.startswith("rands_kernels.goals")}


def _compile_and_store(kernels: list[Any], processes: int, progress: bool | None) -> None:
    """It stops at the first that cannot be stored."""
    from rands_kernels.base import cache, side_by_side

    def require_stored() -> None:
        if cache.write_errors:
            raise cache.write_errors[0]

    def after_each() -> None:
        require_stored()
        bar.update()

    cache.write_errors.clear()
    try:
        with feedback.bar(progress, len(kernels), "kernels") as bar:
            side_by_side.compile_all(kernels, processes, after_each)
        require_stored()
    except OSError as error:
        raise InputError(
            f"kernels cannot be stored in {cache.folder()}: {error.strerror}; "
            "make room, or name another folder in RANDS_FAST_CACHE"
        ) from None


@click.command("compile")
@click.argument("names", nargs=-1, shell_complete=options.completing(_MADE))
@options.threads
@options.progress
def compile_kernels(names: tuple[str, ...], threads: Any, progress: bool | None) -> None:
    """Compile the procedures and models with those NAMES, or all, so that later runs start at once.

    It fills the cache in RANDS_FAST_CACHE, or else in your own cache folder. Other machines can use that if they have
    the same kind of CPU, and the same Python and Numba.

    \b
    Example:
      RANDS_FAST_CACHE=/shared/cache rands-fast compile
    """
    from rands_kernels.base import cache, side_by_side, sources

    named = [_MADE[checks.choice("procedure or model", name, _MADE)] for name in names]
    processes = machine.compilers(None if threads is None else checks.whole("threads", threads, 1, 1024))
    if cache.folder() is None:
        raise InputError("no cache folder can be written; name one in RANDS_FAST_CACHE")
    if sources.revision() is None:
        raise InputError("kernels are stored under a digest of their source, and this installation has no .py files")
    modules = sources.reached_from(set(_ALWAYS).union(*map(_modules_for, named))) if named else sources.modules()
    began = time.monotonic()
    kernels = side_by_side.kernels_in(modules)
    lacking = [kernel for kernel in kernels if not kernel.load()]
    _compile_and_store(lacking, processes, progress)
    done = f"Compiled {counted(len(lacking), 'kernel')} in {time.monotonic() - began:.0f} s"
    click.echo(f"{done}; {len(kernels) - len(lacking):,} were in {cache.folder()} already.")
