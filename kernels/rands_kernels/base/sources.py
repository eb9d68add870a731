"""Which files a kernel is made of, so that an edit recompiles the kernels that it reaches and no others."""

import functools
import hashlib
import re
from collections.abc import Iterable
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"from (rands_kernels[\w.]*) import (\([^)]*\)|.*)")


def _file(module: str) -> Path | None:
    stem = _PACKAGE.joinpath(*module.split(".")[1:])
    return next((path for path in (stem / "__init__.py", stem.with_suffix(".py")) if path.is_file()), None)


@functools.cache
def _text(module: str) -> str:
    path = _file(module)
    return path.read_text("utf-8") if path else ""


def imported_by(text: str) -> set[str]:
    """The kernels' modules that this source imports, at its top or within functions."""
    found = set()
    for package, names in _IMPORT.findall(text):
        found.add(package)
        if _PACKAGE.joinpath(*package.split(".")[1:]).is_dir():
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


def modules() -> list[str]:
    paths = (path.relative_to(_PACKAGE.parent).with_suffix("") for path in _PACKAGE.rglob("*.py"))
    return sorted(".".join(path.parts).removesuffix(".__init__") for path in paths)


def _digest(names: list[str]) -> str:
    return hashlib.sha256("\0".join(map(_text, names)).encode()).hexdigest()[:16]


def key(module: str) -> str:
    """A digest of that module, and of all that it imports."""
    return _digest(reached_from([module]))


def revision() -> str:
    """A digest of all kernel source."""
    return _digest(modules())


def weight(module: str) -> int:
    """Grows with the time that its kernel takes to compile."""
    return sum(len(re.findall("@inline|@device", _text(each))) for each in reached_from([module]))
