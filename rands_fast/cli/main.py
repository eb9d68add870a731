"""The entry point, and the one place where errors become messages."""

import errno
import io
import os
import sys
import warnings
from typing import Any

import click

from rands_fast._version import __version__
from rands_fast.cli import compiling, files, interrupts, publishing, reference, selecting, simulation
from rands_fast.support import feedback
from rands_fast.support.checks import InputError


class _Refusal(click.ClickException):
    exit_code = 2


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except (InputError, ImportError) as error:
            raise _Refusal(str(error)) from None
        except UnicodeEncodeError as error:
            raise _Refusal(
                f"an argument is not UTF-8 text, near {error.object[max(error.start - 20, 0) : error.end]!a}"
            ) from None
        except MemoryError:
            raise _Refusal("out of memory; use fewer threads or a smaller k") from None
        except OSError as error:
            if error.errno == errno.EPIPE:
                raise  # click ends quietly
            raise _Refusal(f"{error.filename}: {error.strerror}" if error.filename else str(error)) from None
        except KeyboardInterrupt:
            click.echo("Interrupted before there was a result.", err=True)
            raise SystemExit(interrupts.INTERRUPTED) from None


@click.group(
    cls=_Commands,
    commands=[
        simulation.run,
        simulation.compare,
        simulation.curve,
        simulation.replay,
        files.study,
        publishing.plot,
        publishing.table,
        simulation.audit,
        simulation.calibrate,
        files.screen,
        files.advise,
        selecting.select,
        selecting.ask,
        selecting.tell,
        reference.constant,
        reference.reproduce,
        reference.list_all,
        compiling.compile_kernels,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.version_option(__version__, prog_name="rands-fast", message="%(prog)s %(version)s")
def cli() -> None:
    """A Monte Carlo engine for ranking and selection.

    \b
    Examples:
      rands-fast run ellipse --k 25 --delta 0.3 --macroreps 100000 --seed 1
      rands-fast compare kn wang-kim biz --k 100 --variances inc
      rands-fast study examples/dieker_kim.toml --out results
      rands-fast screen examples/replications.csv --minimize
      rands-fast select kn --delta 1 --factor beds=5,6,8 --command './clinic {beds} {seed}'
    """


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Windows would give a file the local code page. A label may not fit a console's.
            is_ours_to_choose = not stream.isatty() and "PYTHONIOENCODING" not in os.environ
            stream.reconfigure(encoding="utf-8" if is_ours_to_choose else None, errors="backslashreplace")
    feedback.announces_compilation = True
    warnings.formatwarning = lambda message, *_, **__: f"Warning: {message}\n"
    interrupts.end_compilation_on_ctrl_c()
    cli(prog_name="rands-fast", windows_expand_args=False)
