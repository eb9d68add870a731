"""Optional dependencies, imported when first needed."""

import importlib
from typing import Any


class MissingExtraError(ImportError):
    """A feature needs a package that the core install leaves out."""


def require(module: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise MissingExtraError(
            f'this needs {package}: run pip install {package}, or pip install ".[{extra}]" in a clone of rands-fast'
        ) from error
