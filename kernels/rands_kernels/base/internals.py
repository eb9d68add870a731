"""What the handling of users' code must know of Numba, beyond its public interface."""

import traceback
from collections.abc import Iterator
from typing import Any, NamedTuple

import numba
from numba.core import compiler
from numba.core.errors import TypingError
from numba.core.registry import CPUDispatcher
from numba.core.serialize import ReduceMixin
from numba.core.typing.templates import builtin_registry
from numba.np.ufunc.dufunc import DUFunc

__all__ = [
    "Helper",
    "ReduceMixin",
    "TypingError",
    "as_helper",
    "foreign_overloads",
    "is_about_writing_in_place",
    "read_only_once",
]


def is_about_writing_in_place(error: Exception) -> bool:
    """Numba's typing of `a -= b` crashes where a can only be read."""
    return isinstance(error, AttributeError) and "npydecl" in traceback.extract_tb(error.__traceback__)[-1].filename


class Helper(NamedTuple):
    """All that was said to `numba.njit` or `numba.vectorize`, but for `cache`."""

    function: Any
    is_a_ufunc: bool
    options: dict[str, Any]
    signatures: list[Any]  # those declared, if any

    def around(self, function: Any) -> Any:
        """Another function under the same decorator. Nothing is compiled until `declare`, or a call."""
        return (numba.vectorize if self.is_a_ufunc else numba.jit)(**self.options)(function)

    def declare(self, decorated: Any) -> None:
        for signature in self.signatures:
            (decorated.add if self.is_a_ufunc else decorated.compile)(signature)
        if self.signatures:
            decorated.disable_compile()


def as_helper(value: Any) -> Helper | None:
    if type(value) is DUFunc:
        inner, is_declared = value._dispatcher, value._frozen
        options = {"identity": value.identity if value.identity is not None or not value.reorderable else "reorderable"}
    elif type(value) is CPUDispatcher and value._compiler.pipeline_class is compiler.Compiler:
        inner, is_declared = value, not value._can_compile
        options = {"locals": dict(value.locals)}
    else:
        return None
    signatures = [result.signature for result in inner.overloads.values()] if is_declared else []
    return Helper(inner.py_func, inner is not value, dict(inner.targetoptions) | options, signatures)


def _is_from(value: Any, *packages: str) -> bool:
    return str(getattr(value, "__module__", "")).partition(".")[0] in packages


def _is_for_compiled_classes(overload: Any) -> bool:
    """Numba's own overloads of `len`, `abs` and the operators for those take the built-in's name and module."""
    return str(getattr(overload, "__globals__", {}).get("__name__")).startswith("numba.experimental.jitclass")


def foreign_overloads() -> Iterator[Any]:
    """The functions, and the names of attributes of Numba's own types, that others have taught it to compile."""
    for template in (*builtin_registry.functions, *builtin_registry.attributes):
        overload = getattr(template, "_overload_func", None)
        if overload is None or _is_from(overload, "numba", "rands_kernels"):
            continue
        if _is_for_compiled_classes(overload):
            continue
        if not hasattr(template, "_attr"):
            yield template.key
        elif _is_from(template.key, "numba"):
            yield template._attr


def read_only_once(value: Any) -> list[Any]:
    """The functions behind an overload, a `register_jitable` or a compiled class, which Numba never compiles again."""
    if isinstance(value, type) and hasattr(value, "class_type"):
        return list(value.class_type.methods.values())
    templates = (template for template in builtin_registry.functions if template.key is value)
    return [template._overload_func for template in templates if hasattr(template, "_overload_func")]
