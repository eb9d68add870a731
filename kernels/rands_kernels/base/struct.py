"""Named state that Python and kernels share by reference.

A subclass of `Struct` lists its fields as annotations: `int`, `float`, an array alias from this module, or another
struct. Kernels receive one pointer, so all kernels have the same C signature, and read and write fields by name.
Python owns the memory. Scalars may change on either side; an array field keeps its array for life.
"""

import math
import typing
from typing import Annotated, Any, ClassVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import intrinsic, models, register_model
from numba.np.arrayobj import _empty_nd_impl, populate_array
from numba.np.numpy_support import as_dtype
from numpy.typing import NDArray

Reals = Annotated[NDArray[np.float64], types.float64[::1]]
Matrix = Annotated[NDArray[np.float64], types.float64[:, ::1]]
Cube = Annotated[NDArray[np.float64], types.float64[:, :, ::1]]
Singles = Annotated[NDArray[np.float32], types.float32[::1]]
Shorts = Annotated[NDArray[np.int16], types.int16[:, ::1]]
Words = Annotated[NDArray[np.int32], types.int32[:, ::1]]
Ints = Annotated[NDArray[np.int64], types.int64[::1]]
IntMatrix = Annotated[NDArray[np.int64], types.int64[:, ::1]]
IntCube = Annotated[NDArray[np.int64], types.int64[:, :, ::1]]
ReadOnlyReals = Annotated[NDArray[np.float64], types.Array(types.float64, 1, "C", readonly=True)]
ReadOnlyInts = Annotated[NDArray[np.int64], types.Array(types.int64, 1, "C", readonly=True)]
ReadOnlyMatrix = Annotated[NDArray[np.float64], types.Array(types.float64, 2, "C", readonly=True)]
Systems = Annotated[NDArray[np.uint32], types.uint32[::1]]  # unsigned, so indexing with them has no wrap-around test

_WORD = ir.IntType(64)
_LINE = 64


def zeros(shape: int | tuple[int, ...], dtype: Any = np.float64) -> NDArray[Any]:
    """Zeros on cache lines of their own: vectors load whole, and threads share no line."""
    size = (shape if isinstance(shape, int) else math.prod(shape)) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 2 * _LINE, np.uint8)
    start = -raw.__array_interface__["data"][0] % _LINE
    return raw[start : start + size].view(dtype).reshape(shape)


class StructType(types.Type):
    def __init__(self, name: str, fields: dict[str, tuple[int, Any]]) -> None:
        self.fields = fields
        super().__init__(name)


class Struct:
    """Scalars default to 0. An array field takes an array, or a shape to get zeros."""

    numba_type: ClassVar[StructType]
    _size: ClassVar[int]

    def __init_subclass__(cls) -> None:
        fields = {}
        size = 0
        for name, hint in typing.get_type_hints(cls, include_extras=True).items():
            if typing.get_origin(hint) is ClassVar:
                continue
            if hint in (int, float):
                kind = types.int64 if hint is int else types.float64
                setattr(cls, name, _scalar(size, hint))
            else:
                kind = hint.__metadata__[0] if hasattr(hint, "__metadata__") else hint.numba_type
            fields[name] = size, kind
            size += 1 + getattr(kind, "ndim", 0)
        cls.numba_type = StructType(f"{cls.__module__}.{cls.__qualname__}", fields)
        cls._size = size

    def __init__(self, **values: Any) -> None:
        self._words = zeros(self._size, np.int64)
        self._reals = self._words.view(np.float64)
        self.address: int = self._words.__array_interface__["data"][0]
        for name, (offset, kind) in self.numba_type.fields.items():
            if isinstance(kind, types.Array):
                value = _array(values.pop(name), kind)
                self._words[offset : offset + 1 + kind.ndim] = value.__array_interface__["data"][0], *value.shape
            elif isinstance(kind, StructType):
                value = values.pop(name)
                self._words[offset] = value.address
            else:
                value = values.pop(name, 0)
            if isinstance(kind, types.Array) and not kind.mutable:
                value = value.view()
                value.flags.writeable = False
            setattr(self, name, value)
        if values:
            raise TypeError(f"{type(self).__name__} has no field {', '.join(values)}")


def _array(value: Any, kind: Any) -> Any:
    dtype = as_dtype(kind.dtype)
    array = zeros(value, dtype) if isinstance(value, int | tuple) else np.ascontiguousarray(value, dtype)
    if array.ndim != kind.ndim:
        raise TypeError(f"expected {kind}, got shape {array.shape}")
    return array


def _scalar(offset: int, kind: type) -> property:
    def get(self: Struct) -> Any:
        return (self._words if kind is int else self._reals).item(offset)

    def put(self: Struct, value: Any) -> None:
        (self._words if kind is int else self._reals)[offset] = value

    return property(get, put)


@register_model(StructType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: StructType) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = StructType

    def generic_resolve(self, struct: StructType, name: str) -> Any:
        return struct.fields[name][1] if name in struct.fields else None


def _slot(builder: Any, base: Any, offset: int, kind: Any) -> Any:
    return builder.bitcast(builder.gep(base, [_WORD(offset)]), kind.as_pointer())


@lower_getattr_generic(StructType)
def _get(context: Any, builder: Any, struct: StructType, base: Any, name: str) -> Any:
    offset, kind = struct.fields[name]

    def constant(word: int, llvm_type: Any) -> Any:
        value = builder.load(_slot(builder, base, word, llvm_type))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))  # so it is hoisted out of loops
        return value

    if isinstance(kind, StructType):
        return constant(offset, _WORD.as_pointer())
    if not isinstance(kind, types.Array):
        return builder.load(_slot(builder, base, offset, context.get_data_type(kind)))
    array = context.make_array(kind)(context, builder)
    shape = [constant(offset + 1 + axis, _WORD) for axis in range(kind.ndim)]
    strides = [_WORD(kind.dtype.bitwidth // 8)]
    for extent in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], extent))
    data = constant(offset, array.data.type)
    populate_array(array, data, cgutils.pack_array(builder, shape), strides, strides[-1], meminfo=None)
    return array._getvalue()


@lower_setattr_generic(StructType)
def _set(context: Any, builder: Any, signature: Any, args: Any, name: str) -> None:
    offset, kind = signature.args[0].fields[name]
    if not isinstance(kind, types.Number):
        raise TypeError(f"field {name} cannot be rebound")
    value = context.cast(builder, args[1], signature.args[1], kind)
    builder.store(value, _slot(builder, args[0], offset, value.type))


@intrinsic
def address_of(_: Any, array: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.ptrtoint(context.make_array(array)(context, builder, args[0]).data, _WORD)

    return types.int64(array), generate


@intrinsic
def reals_at(_: Any, address: Any, length: Any) -> Any:
    """Memory that somebody else owns, as an array."""
    kind = types.float64[::1]

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        array = context.make_array(kind)(context, builder)
        data = builder.inttoptr(args[0], array.data.type)
        populate_array(array, data, [args[1]], [_WORD(8)], _WORD(8), meminfo=None)
        return array._getvalue()

    return kind(types.int64, types.int64), generate


@intrinsic
def new_reals(_: Any, shape: Any) -> Any:
    """`np.empty`, without the several compilations that it takes."""
    kind = types.Array(types.float64, len(shape), "C")

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _empty_nd_impl(context, builder, kind, cgutils.unpack_tuple(builder, args[0]))._getvalue()

    return kind(shape), generate
