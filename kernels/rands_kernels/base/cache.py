"""Where compiled kernels are kept between runs.

Numba's own cache lives beside the source, which may be read-only, and notices changes only in the file of the cached
function. Ours lives in the user's cache folder under a digest of the files that the kernel imports, in a folder for
the target CPU.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import re
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, registry

from rands_kernels.base import sources

_SETTINGS = ("BOUNDSCHECK", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT", "DEBUG_NRT")
"""Those of Numba's, from the environment, that change the code that it makes."""
_DAY = 86_400
KEPT_DAYS = 30
"""Another revision's kernel that has not been used for so long is removed, when something is next compiled."""
_BUILD_FOLDER = "[0-9a-f]" * 8
_KERNEL_FILE = re.compile(
    r".+-(?P<module>rands_kernels[\w.]*)\.py3\d\d[a-z]*"
    r"(?P<key>[0-9a-f]{16})([0-9a-f]{32})?"  # of our source, and of a user's function
    r"(\.nbi|\.\d+\.nbc)(\.tmp\.[0-9a-f]+)?"
)

write_errors: list[OSError] = []
"""Why kernels could not be stored."""


def _roots() -> Iterator[Path]:
    for name in ("RANDS_FAST_CACHE", "NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA"):
        if os.environ.get(name):
            yield Path(os.environ[name])
    with contextlib.suppress(RuntimeError):  # no home folder
        yield Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache")


@functools.cache
def _folders() -> tuple[list[Path], Path | None]:
    """The cache folders that can only be read, up to the first that can be written; and that one, if any."""
    target = registry.cpu_target.target_context.codegen().magic_tuple()
    settings = [getattr(numba.config, name) for name in _SETTINGS]
    build = hashlib.sha256(repr((target, numba.__version__, sys.version, settings)).encode()).hexdigest()[:8]
    read_only = list[Path]()
    for root in _roots():
        path = root / "rands-fast" / build
        with contextlib.suppress(OSError):
            path.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=path).close()
            return read_only, path
        read_only.append(path)
    return read_only, None


def folder() -> Path | None:
    return _folders()[1]


def _is_abandoned(path: Path) -> bool:
    """Whether we wrote it, for another revision, and nothing has used it lately."""
    name = _KERNEL_FILE.fullmatch(path.name)
    if name is None or path.stat().st_mtime > time.time() - KEPT_DAYS * _DAY:
        return False
    return name["key"] != sources.key(name["module"])


@functools.cache
def _prune(own: Path) -> None:
    """Also in the folders of other versions and CPUs."""
    if sources.revision() is None:  # then we cannot tell which are current
        return
    with contextlib.suppress(OSError):
        for path in list(own.parent.glob(f"{_BUILD_FOLDER}/*")):
            with contextlib.suppress(OSError):
                if _is_abandoned(path):
                    path.unlink()
                    if path.parent != own:
                        path.parent.rmdir()  # once it is empty


def _mark_as_used(path: Path) -> None:
    with contextlib.suppress(OSError):
        if path.stat().st_mtime < time.time() - _DAY:
            os.utime(path)


def folder_for(function: Callable[..., Any], digest: str) -> Path | None:
    """A read-only folder that has this kernel already, as in a container's image, or else the one to write."""
    index = f"*{function.__name__}-{function.__module__}.*{digest}.nbi"
    for path in _folders()[0]:
        with contextlib.suppress(OSError):
            if any(path.glob(index)):
                return path
    return folder()


class _Locator(caching._CacheLocator):
    def __init__(self, function: Callable[..., Any], file: str) -> None:
        self._py_file = file
        self._module = function.__module__

    def get_cache_path(self) -> str:
        return str(folder())

    def get_source_stamp(self) -> str:
        return ""

    def get_disambiguator(self) -> str:
        return self._module

    @classmethod
    def from_function(cls, py_func: Callable[..., Any], py_file: str) -> "_Locator":
        return cls(py_func, py_file)


class _Implementation(caching.CompileResultCacheImpl):
    _locator_classes = (_Locator,)


class _SealedFiles(caching.IndexDataCacheFile):
    """Each file starts with a digest of its name and contents. Damaged machine code would otherwise just run."""

    def _seal(self, path: str, data: bytes) -> bytes:
        return hashlib.sha256(f"{Path(path).name} ".encode() + data).digest()

    def _write(self, path: str, value: Any) -> None:
        data = self._dump(value)
        with self._open_for_write(path) as file:
            file.write(self._seal(path, data) + data)

    def _read(self, path: str, otherwise: Any) -> Any:
        with contextlib.suppress(OSError):
            whole = Path(path).read_bytes()
            if whole[:32] == self._seal(path, whole[32:]):
                _mark_as_used(Path(path))
                return pickle.loads(whole[32:])
        return otherwise

    def _save_index(self, overloads: Any) -> None:
        self._write(self._index_path, overloads)

    def _load_index(self) -> Any:
        return self._read(self._index_path, {})

    def _save_data(self, name: str, data: Any) -> None:
        self._write(self._data_path(name), data)

    def _load_data(self, name: str) -> Any:
        return self._read(self._data_path(name), None)


class KernelCache(caching.FunctionCache):
    """Calls `on_miss` before a compilation. A damaged file or a full disk costs a compilation, never the run."""

    _impl_class = _Implementation

    def __init__(self, function: Callable[..., Any], digest: str, on_miss: Callable[[], None]) -> None:
        super().__init__(function)
        self._cache_file = _SealedFiles(str(folder_for(function, digest)), self._impl.filename_base + digest, "")
        self._on_miss = on_miss

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        """The file's name and folder say all."""
        return 0

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            # Not `load_overload`, which first imports all that compiling needs: half of a warm start.
            loaded = self._load_overload(sig, target_context)
        except Exception:
            loaded = None
            with contextlib.suppress(OSError):
                self.flush()
        if loaded is None:
            self._on_miss()
        return loaded

    def save_overload(self, sig: Any, data: Any) -> None:
        if data.library.calls_by_name():
            return
        try:
            with warnings.catch_warnings(action="ignore"):  # a user's may not be cachable
                super().save_overload(sig, data)
        except OSError as error:
            write_errors.append(error)
        if own := folder():
            _prune(own)
