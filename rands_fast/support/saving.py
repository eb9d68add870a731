"""Writing files so that a crash or a full disk leaves the old one."""

import contextlib
import os
import secrets
import shutil
from pathlib import Path


def _scratch_for(real: Path) -> Path:
    return real.with_name(f".{real.name}.{secrets.token_hex(4)}.partial")  # of its own, beside any other writer


def require_writable(path: Path) -> None:
    """Raise now the OSError that `write_whole` would raise later, as far as that can be known. It changes nothing."""
    if path.exists() and not path.is_file():
        return
    real = path.resolve()
    if real.exists():
        real.open("ab").close()  # on Windows, a spreadsheet that has it open refuses
    scratch = _scratch_for(real)
    scratch.open("wb").close()
    scratch.unlink()


def write_whole(path: Path, text: str | bytes) -> None:
    """A link is followed, and a pipe or a device is written to, not replaced."""
    content = text.encode() if isinstance(text, str) else text
    if path.exists() and not path.is_file():
        path.write_bytes(content)
        return
    real = path.resolve()
    scratch = _scratch_for(real)
    try:
        with scratch.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if real.exists():
            with contextlib.suppress(OSError):  # some file systems have no modes
                shutil.copymode(real, scratch)
        scratch.replace(real)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        if scratch.exists():
            scratch.unlink()
