"""Pickles that carry users' functions by value, with the globals that they have now."""

import io
import pickle
import uuid
from typing import Any


def _rebuilt(kind: Any, parts: dict[str, Any]) -> Any:
    if "uuid" in parts:  # by which Numba would return the helper as this process first met it, with those globals
        parts = parts | {"uuid": str(uuid.uuid4())}
    return kind._rebuild(**parts)  # noqa: SLF001


def dumps(value: Any) -> bytes:
    from numba import cloudpickle

    from rands_kernels.base.internals import ReduceMixin

    class Pickler(cloudpickle.Pickler):
        def reducer_override(self, part: Any) -> Any:
            if isinstance(part, ReduceMixin):
                return _rebuilt, (part._reduce_class(), part._reduce_states())  # noqa: SLF001
            return super().reducer_override(part)

    out = io.BytesIO()
    Pickler(out, pickle.HIGHEST_PROTOCOL).dump(value)
    return out.getvalue()


class ByValue:
    """Any pickler carries it as `dumps` does, and it arrives as the value itself."""

    def __init__(self, value: Any) -> None:
        self._value = value

    def __reduce__(self) -> tuple[Any, ...]:
        return pickle.loads, (dumps(self._value),)


class CarriesCode:
    """Something that never changes, and whose attributes hold a user's function."""

    def __getstate__(self) -> Any:
        return ByValue(vars(self))

    def __copy__(self) -> Any:
        return self
