"""Digests of users' code together with the data that it reaches, so that what was stored for it is not used stale."""

import contextlib
import dis
import functools
import hashlib
import importlib.util
import inspect
import os
import re
import sys
import sysconfig
import types
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

FILE = "file "
"""Begins the name of a part that is a file's contents."""

_TRUSTED = frozenset(("numpy", "numba", "scipy", "rands_fast", "rands_kernels"))
_INERT = frozenset(("_thread", "threading", "_io", "logging", "_queue", "multiprocessing", "tqdm", "_weakref", "_abc"))
"""Packages whose objects (locks, open files, loggers) hold nothing that decides an output."""
_BOOKKEEPING = frozenset(("__dict__", "__weakref__", "__doc__", "__module__", "__firstlineno__", "__slotnames__"))
_PLAIN = (type(None), bool, int, float, complex, bytes, range, slice, type(Ellipsis))
_LOADING_A_GLOBAL = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS")
_HEAP_TYPE = 1 << 9  # the flag of a class that Python code made
_LARGEST_FILE = 2**26  # a larger one goes by its size and date


def _hash(*parts: Any) -> bytes:
    return hashlib.sha256(repr(parts).encode()).digest()


def _mentioned(code: types.CodeType) -> frozenset[str]:
    inner = (_mentioned(constant) for constant in code.co_consts if isinstance(constant, types.CodeType))
    return frozenset(code.co_names).union(*inner)


@functools.lru_cache(maxsize=1024)
def _globals_read(code: types.CodeType) -> frozenset[str]:
    """Without the attributes: `sim.k` is no use of a global called k."""
    inner = (_globals_read(constant) for constant in code.co_consts if isinstance(constant, types.CodeType))
    steps = dis.get_instructions(code)
    return frozenset(step.argval for step in steps if step.opname in _LOADING_A_GLOBAL).union(*inner)


def instructions(code: types.CodeType) -> tuple[Any, ...]:
    """All that decides what it does, but for its constants. A call may go by the parameters' names."""
    stars = bool(code.co_flags & inspect.CO_VARARGS), bool(code.co_flags & inspect.CO_VARKEYWORDS)
    kinds = code.co_posonlyargcount, code.co_argcount, code.co_kwonlyargcount, stars
    parameters = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount + sum(stars)]
    return code.co_code, code.co_exceptiontable, code.co_names, code.co_freevars, parameters, kinds


def _module(value: Any) -> str:
    """Where it was really defined. `functools.wraps` and `exec` both give a `__module__` that misleads."""
    if inspect.ismodule(value) or inspect.isfunction(value):
        return str((vars(value) if inspect.ismodule(value) else value.__globals__).get("__name__", "__main__"))
    name = str(getattr(value, "__module__", ""))
    return "__main__" if name == "builtins" and inspect.isclass(value) and value.__flags__ & _HEAP_TYPE else name


def package_of(value: Any) -> str:
    return _module(value).partition(".")[0]


def _source(value: Any) -> str:
    module = value if inspect.ismodule(value) else sys.modules.get(_module(value))
    return "" if _module(value) == "__main__" else getattr(module, "__file__", None) or ""


@functools.cache
def _library_folders() -> tuple[str, ...]:
    return tuple(sysconfig.get_paths()[name] for name in ("stdlib", "platstdlib", "purelib", "platlib"))


class Fingerprint:
    """Walks Python as it runs. `of` gives a value's digest; what it reaches by name goes into `parts` instead.

    A part is a global or enclosed variable, or a file that some text names. `opaque` lists what could not be seen into.
    """

    def __init__(self) -> None:
        self.opaque: list[str] = []
        self._parts: dict[str, Any] = defaultdict(hashlib.sha256)
        self._seen: dict[Any, tuple[Any, bytes]] = {}  # with the object, so that its id is not used again

    @property
    def parts(self) -> dict[str, str]:
        return {name: digest.hexdigest()[:16] for name, digest in sorted(self._parts.items())}

    def of(self, value: Any, names: frozenset[str] = frozenset()) -> bytes:
        """`names` are those that the code at hand mentions: of a module, only they count."""
        if type(value) in _PLAIN:
            return _hash(value)
        if type(value) is str:
            if len(value) < 300 and re.search(r"\w\.[A-Za-z]\w{0,7}$", value):
                self._file(value)
            return _hash(value)
        key = (id(value), names) if inspect.ismodule(value) else id(value)
        if key not in self._seen:
            self._seen[key] = value, b"a circle"
            try:
                digest = _hash(*self._ingredients(value, names))
            except Exception:  # whatever the user's own pickling hooks raise, or nesting that is too deep
                digest = self._give_up(value)
            self._seen[key] = value, digest
        return self._seen[key][1]

    def _give_up(self, value: Any) -> bytes:
        kind = type(value).__name__
        name = getattr(value, "__name__", None)
        self.opaque.append(f"{name} ({kind})" if isinstance(name, str) else f"a {kind}")
        return _hash(id(value))

    def _file(self, name: str) -> None:
        path = Path(name)
        with contextlib.suppress(OSError, ValueError):
            if FILE + name not in self._parts and path.is_file():
                size = path.stat().st_size
                date = path.stat().st_mtime_ns
                self._parts[FILE + name].update(path.read_bytes() if size <= _LARGEST_FILE else _hash(size, date))

    def _is_library(self, value: Any) -> bool:
        package = package_of(value)
        return package in _TRUSTED or package == "builtins" or _source(value).startswith(_library_folders())

    def _all(self, values: Iterable[Any], names: frozenset[str]) -> list[bytes]:
        return [self.of(value, names) for value in list(values)]

    def _ingredients(self, value: Any, names: frozenset[str]) -> Iterator[Any]:
        kind = type(value)
        yield kind.__name__
        if kind in (tuple, list):
            yield self._all(value, names)
        elif kind in (set, frozenset):
            yield sorted(self._all(value, names))
        elif kind in (dict, types.MappingProxyType):
            yield self._all(value.keys(), names), self._all(value.values(), names)
        elif isinstance(value, np.ndarray | np.generic) and kind.__module__ == "numpy":
            data = self._all(value.flat, names) if value.dtype.hasobject else hashlib.sha256(value.tobytes()).digest()
            yield value.shape, value.dtype, data
        elif isinstance(value, types.CodeType):
            yield instructions(value), self._all(value.co_consts, names)
            self._imports(value)
        elif inspect.isfunction(value):
            yield from self._function(value)
        elif inspect.ismodule(value) or inspect.isclass(value):
            yield from self._namespace(value, names)
        elif hasattr(value, "py_func"):
            yield self.of(value.py_func)
        else:
            yield from self._object(value, names)

    def _imports(self, code: types.CodeType) -> None:
        for step in dis.get_instructions(code):
            if step.opname == "IMPORT_NAME" and step.argval.partition(".")[0] not in ("", *sys.stdlib_module_names):
                spec = importlib.util.find_spec(step.argval)
                self._file((spec and spec.origin) or "")

    def _library(self, value: Any) -> Iterator[Any]:
        package = package_of(value)
        yield package, getattr(value, "__qualname__", None) or value.__name__
        if package not in _TRUSTED and package not in sys.stdlib_module_names:
            yield str(getattr(sys.modules.get(package), "__version__", ""))
            self._file(_source(value))

    def _function(self, function: Any) -> Iterator[Any]:
        code = function.__code__
        names = _mentioned(code)
        variables = {}
        if self._is_library(function):
            yield from self._library(function)
        else:
            yield (
                self.of(code, names),
                self._all((function.__defaults__, function.__kwdefaults__, vars(function)), names),
            )
            read = _globals_read(code) & function.__globals__.keys()
            variables = {name: function.__globals__[name] for name in sorted(read)}
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with contextlib.suppress(ValueError):  # not yet assigned
                variables[name] = cell.cell_contents
        for name, variable in variables.items():
            yield self._variable(name, self.of(variable, names))

    def _variable(self, name: str, digest: bytes) -> Any:
        self._parts[name].update(digest)
        return name

    def _namespace(self, value: Any, names: frozenset[str]) -> Iterator[Any]:
        if self._is_library(value) or package_of(value) in sys.builtin_module_names:
            yield from self._library(value)
        elif inspect.ismodule(value):
            self._file(_source(value))
            for name in sorted(names & vars(value).keys()):
                yield self._variable(name, self.of(vars(value)[name], names))
        else:
            yield self._all(value.__bases__, names)
            for name, member in sorted(vars(value).items()):
                if name not in _BOOKKEEPING and not name.startswith(("__dataclass", "__annot")):
                    yield name, self.of(member, names)

    def _object(self, value: Any, names: frozenset[str]) -> Iterator[Any]:
        if isinstance(value, os.PathLike):
            self._file(str(value))
            yield str(value)
        elif isinstance(value, property | staticmethod | classmethod | functools.cached_property):
            yield self._all((getattr(value, name, None) for name in ("fget", "__func__", "func")), names)
        elif inspect.ismethod(value):
            yield self._all((value.__func__, value.__self__), names)
        elif hasattr(value, "cache_info"):
            yield self.of(value.__wrapped__)
        elif package_of(type(value)) not in _INERT and not inspect.isdatadescriptor(value):
            reduced = value.__name__ if isinstance(value, np.ufunc) else value.__reduce_ex__(4)  # what pickling saves
            if isinstance(reduced, str):
                yield from self._library(value)
            else:
                yield self._all((list(part) if isinstance(part, Iterator) else part for part in reduced), names)


class Whole(Fingerprint):
    """The digest of a value takes in its variables too."""

    def _variable(self, name: str, digest: bytes) -> Any:
        return name, digest
