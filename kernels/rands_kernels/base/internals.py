"""What the handling of users' code must know of Numba, beyond its public interface."""

import traceback

from numba.core.dispatcher import Dispatcher
from numba.core.errors import TypingError
from numba.core.serialize import ReduceMixin
from numba.np.ufunc.dufunc import DUFunc

__all__ = ["DUFunc", "Dispatcher", "ReduceMixin", "TypingError", "is_about_writing_in_place"]


def is_about_writing_in_place(error: Exception) -> bool:
    """Numba's typing of `a -= b` crashes where a can only be read."""
    return isinstance(error, AttributeError) and "npydecl" in traceback.extract_tb(error.__traceback__)[-1].filename
