"""Which files a kernel is made of, so that an edit recompiles the kernels that it reaches and no others.

A digest is None where the files may not be what runs: there is no source, or it has changed since the import.
"""

import functools
import hashlib
import re
import time
from collections.abc import Iterable, Iterator
from importlib import resources
from importlib.resources.abc import Traversable
from pathlib import Path

_IMPORTED_AT = time.time()
_PACKAGE = resources.files("rands_kernels")  # which may be in a zip archive
_IMPORT = re.compile(r"from (rands_kernels[\w.]*) import (\([^)]*\)|.*)")


def _place(module: str, suffix: str = "") -> Traversable:
    return _PACKAGE.joinpath("/".join(module.split(".")[1:]) + suffix) if "." in module else _PACKAGE


def _file(module: str) -> Traversable | None:
    return next((file for file in (_place(module) / "__init__.py", _place(module, ".py")) if file.is_file()), None)


@functools.cache
def _text(module: str) -> str:
    file = _file(module)
    return file.read_text(encoding="utf-8") if file else ""


def imported_by(text: str) -> set[str]:
    """The kernels' modules that this source imports, at its top or within functions."""
    found = set()
    for package, names in _IMPORT.findall(text):
        found.add(package)
        if _place(package).is_dir():
            found.update(filter(_file, (f"{package}.{name}" for name in re.findall(r"\w+", names))))
    return found


@functools.cache
def _imports(module: str) -> set[str]:
    return imported_by(_text(module))


def reached_from(modules: Iterable[str]) -> list[str]:
    found = list(modules)
    for module in found:
        found += _imports(module).difference(found)
    return sorted(found)


def _files_in(folder: Traversable, prefix: str = "") -> Iterator[tuple[str, Traversable]]:
    """Its source and data, each with its path from that folder."""
    for entry in sorted(folder.iterdir(), key=lambda entry: entry.name) if folder.is_dir() else ():
        if entry.name.endswith((".py", ".json")):
            yield prefix + entry.name, entry
        elif entry.name != "__pycache__":
            yield from _files_in(entry, f"{prefix}{entry.name}/")


def modules() -> list[str]:
    paths = (path for path, _ in _files_in(_PACKAGE, "rands_kernels/") if path.endswith(".py"))
    return sorted(path.removesuffix(".py").removesuffix("/__init__").replace("/", ".") for path in paths)


def _is_as_imported(file: Traversable | None) -> bool:
    """An upgrade or a checkout may replace the files under a process that has the old code."""
    if not isinstance(file, Path):
        return file is not None
    status = file.stat()
    return not any(_IMPORTED_AT < moment <= time.time() for moment in (status.st_mtime, status.st_ctime))


def _digest(texts: Iterable[str]) -> str:
    return hashlib.sha256("\0".join(texts).encode()).hexdigest()[:16]


def key(module: str) -> str | None:
    """A digest of that module, and of all that it imports."""
    names = reached_from([module])
    return _digest(map(_text, names)) if all(_is_as_imported(_file(name)) for name in names) else None


def revision(*folders: Traversable) -> str | None:
    """A digest of all kernel source, and of the source in those folders."""
    by_folder = [[file for _, file in _files_in(folder)] for folder in (_PACKAGE, *folders)]
    files = [file for own in by_folder for file in own]
    has_source = all(any(file.name.endswith(".py") for file in own) for own in by_folder)
    if not (has_source and all(map(_is_as_imported, files))):
        return None
    return _digest(file.read_text(encoding="utf-8") for file in files)


def weight(module: str) -> int:
    """Grows with the time that its kernel takes to compile."""
    return sum(len(re.findall("@inline|@device", _text(each))) for each in reached_from([module]))
