"""Writing files so that a crash or a full disk leaves the old one."""

import os
import secrets
from pathlib import Path


def write_whole(path: Path, text: str | bytes) -> None:
    scratch = path.with_name(f".{path.name}.{secrets.token_hex(4)}.partial")  # of its own, beside any other writer
    try:
        with scratch.open("wb") as file:
            file.write(text.encode() if isinstance(text, str) else text)
            file.flush()
            os.fsync(file.fileno())
        scratch.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        if scratch.exists():
            scratch.unlink()
