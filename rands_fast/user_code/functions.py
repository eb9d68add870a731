"""Users' own functions: compiled with messages that point at them."""

import contextlib
import hashlib
import inspect
import re
import sys
import types
import warnings
import weakref
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from rands_fast.support import checks
from rands_fast.support.checks import InputError
from rands_fast.user_code import helpers
from rands_fast.user_code.digests import Compiled

_WRITES_TO_A_CONSTANT = re.compile(
    r"(iadd|isub|imul|i\w*div|ipow|setitem|sort|fill).*readonly array|modify readonly", re.DOTALL
)
_OUR_OWN_FILES = re.compile(r'File "[^"]*rands_kernels[^"]*", line \d+:\n(.*\n){0,2}?\s*\^')
_kernels: "weakref.WeakKeyDictionary[Any, dict[Any, Any]]" = weakref.WeakKeyDictionary()


def function(name: str, value: Any) -> Any:
    """The plain Python function, whether or not the user decorated it for Numba."""
    plain = getattr(value, "py_func", value)
    if not inspect.isfunction(plain):
        raise InputError(f"{name} must be a function that Numba can compile; got {checks.show(value)}")
    return plain


def where(user_function: Any) -> str:
    code = user_function.__code__
    return f"your function {user_function.__name__} ({code.co_filename}, line {code.co_firstlineno})"


def _compile(user_function: Any, signature: Any) -> Any:
    """Bounds checks keep Numba from removing reference counts, so a function that allocates nothing goes without."""
    import numba

    compiled = numba.njit(signature, boundscheck=True, error_model="numpy")(user_function)
    if not re.search(r"NRT_\w*([Aa]lloc|MemInfo_new)", compiled.inspect_llvm(compiled.signatures[0])):
        with contextlib.suppress(Exception):  # whatever does not compile that way keeps its counts
            return numba.njit(signature, boundscheck=True, error_model="numpy", _nrt=False)(user_function)
    return compiled


@contextlib.contextmanager
def explaining(user_function: Any) -> Iterator[None]:
    """Turn Numba's complaints about it into a message."""
    from rands_kernels.base.internals import is_about_writing_in_place
    from rands_kernels.base.pipeline import undisturbed

    try:
        with warnings.catch_warnings(action="ignore"), undisturbed():
            yield
    except InputError:
        raise
    except Exception as error:
        text = re.sub(r"\x1b\[[0-9;]*m|Failed in nopython mode.*\n|During: .*\n?", "", str(error))
        if refusal := re.search("Refused: (.*)", text):
            raise InputError(f"{where(user_function)}: {refusal[1]}") from None
        text = _OUR_OWN_FILES.sub("", text)
        lines = [line for line in text.splitlines() if line.strip()]
        reason = "\n".join(lines if len(lines) <= 12 else [*lines[:6], "...", *lines[-5:]])
        if is_about_writing_in_place(error) or _WRITES_TO_A_CONSTANT.search(text):
            place = re.search(r'File "[^"]*", line (\d+)', text)
            raise InputError(
                f"{where(user_function)} writes to an array that can only be read"
                f"{f', in line {place[1]}' if place else ''}; work on a copy, as in m = sim.means.copy()"
            ) from None
        raise InputError(f"Numba cannot compile {where(user_function)}:\n{reason}") from None


def kernel(user_function: Any, signature: Any, arguments: tuple[str, ...], build: Callable[[Any], Any]) -> Any:
    """Compile the function, with bounds checks, into the kernel that `build` makes of it."""
    code = Compiled(user_function)
    code.require_fresh()
    key = build, signature, code.digest
    known = _kernels.setdefault(user_function, {})
    if key in known:
        return known[key]
    if place := helpers.foreign_randomness(user_function):
        warnings.warn(f"{place} uses random or np.random, so one seed will not give one result", stacklevel=2)
    if user_function.__code__.co_argcount != len(arguments):
        raise InputError(f"{where(user_function)} must take {len(arguments)} arguments: {', '.join(arguments)}")
    digest = hashlib.sha256(f"{code.digest} {signature}".encode()).hexdigest()[:32]
    made = build(user_function)  # enough to look in the cache
    made.digest = stored_as = None if code.opaque else digest
    if not made.load():
        with explaining(user_function):
            made = build(_compile(helpers.Rebuilder(tag=digest)(user_function), signature))
        made.digest = stored_as
    known[key] = made
    return made


def load(reference: str, folder: Path) -> Any:
    """The object that "file.py:name" names. The file is run, as by import, but pickles of its functions carry
    their code.
    """
    file, _, name = reference.rpartition(":")
    path = folder / file
    if not path.is_file():
        raise InputError(f"there is no file {path}")
    module = types.ModuleType(f"_rands_fast_user_{path.stem}")
    module.__file__ = str(path)
    beside = str(path.resolve().parent)
    sys.path.insert(0, beside)
    try:
        exec(compile(path.read_bytes(), str(path), "exec"), vars(module))
    except Exception as error:
        raise InputError(f"{path} failed to load: {type(error).__name__}: {error}") from error
    finally:
        with contextlib.suppress(ValueError):
            sys.path.remove(beside)
    public = [key for key in vars(module) if not key.startswith("_")]
    return getattr(module, name if name in public else checks.choice(f"name in {path}", name, public))
