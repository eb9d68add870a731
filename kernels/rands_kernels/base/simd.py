"""Explicit vectors for kernels.

A vector is 64 bytes of one type: eight doubles, say. Operators work lane by lane, and a scalar operand takes the
vector's type. LLVM maps vectors to whatever registers the CPU has, with the same IEEE results on all of them, and short
loops need none of the auto-vectoriser's overlap tests and scalar remainders.
"""

import operator
from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing import signature
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

Vector = Any
"""For annotations: a vector exists only in compiled code."""

LANES = 8
_INDEX = ir.IntType(32)


class VectorType(types.Type):
    def __init__(self, element: Any, lanes: int) -> None:
        self.element, self.lanes = element, lanes
        self.real = isinstance(element, types.Float)
        super().__init__(f"{element}x{lanes}")


@register_model(VectorType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: VectorType) -> None:
        super().__init__(manager, kind, ir.VectorType(manager.lookup(kind.element).get_value_type(), kind.lanes))


def _full(element: Any) -> VectorType:
    return VectorType(element, 512 // element.bitwidth)


def _shuffle(builder: Any, a: Any, b: Any, lanes: Iterable[int]) -> Any:
    order = [_INDEX(lane) for lane in lanes]
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(_INDEX, len(order)), order))


def _operands(context: Any, builder: Any, kinds: Any, values: Any, vector: VectorType) -> list[Any]:
    """The values, with scalars cast and broadcast."""
    blank = ir.Constant(context.get_value_type(vector), ir.Undefined)
    result = []
    for kind, value in zip(kinds, values, strict=True):
        if not isinstance(kind, VectorType):
            one = builder.insert_element(blank, context.cast(builder, value, kind, vector.element), _INDEX(0))
            value = _shuffle(builder, one, blank, [0] * vector.lanes)
        result.append(value)
    return result


def _common(kinds: Any) -> Any:
    vectors = {kind for kind in kinds if isinstance(kind, VectorType)}
    plain = all(isinstance(kind, VectorType | types.Number | types.Boolean) for kind in kinds)
    return vectors.pop() if len(vectors) == 1 and plain else None


def _define(function: Any, emit: Callable[..., Any], compares: bool = False) -> None:
    @infer_global(function)
    class _Typing(AbstractTemplate):
        def generic(self, args: Any, kws: Any) -> Any:
            vector = _common(args)
            if vector is None or len(args) != 2:
                return None
            result = VectorType(types.boolean, vector.lanes) if compares else vector
            return signature(result, *map(types.unliteral, args))

    def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        vector = _common(sig.args)
        return emit(builder, vector, *_operands(context, builder, sig.args, args, vector))

    lower_builtin(function, VectorType, VectorType)(generate)
    for scalar in (types.Number, types.Boolean):
        lower_builtin(function, VectorType, scalar)(generate)
        lower_builtin(function, scalar, VectorType)(generate)


def _arithmetic(real: str, whole: str) -> Callable[..., Any]:
    return lambda builder, vector, a, b: getattr(builder, real if vector.real else whole)(a, b)


def _comparison(symbol: str) -> Callable[..., Any]:
    def emit(builder: Any, vector: VectorType, a: Any, b: Any) -> Any:
        if vector.real:
            return builder.fcmp_ordered(symbol, a, b)
        return (builder.icmp_signed if vector.element.signed else builder.icmp_unsigned)(symbol, a, b)

    return emit


def _extreme(symbol: str) -> Callable[..., Any]:
    """max(a, b) and min(a, b) give b where either is NaN, which is what one x86 instruction does."""
    return lambda builder, vector, a, b: builder.select(_comparison(symbol)(builder, vector, a, b), a, b)


def _right_shift(builder: Any, vector: VectorType, a: Any, b: Any) -> Any:
    return (builder.ashr if vector.element.signed else builder.lshr)(a, b)


for _name, _emit in {
    "add": _arithmetic("fadd", "add"),
    "sub": _arithmetic("fsub", "sub"),
    "mul": _arithmetic("fmul", "mul"),
    "truediv": _arithmetic("fdiv", ""),
    "and": _arithmetic("", "and_"),
    "or": _arithmetic("", "or_"),
    "xor": _arithmetic("", "xor"),
    "lshift": _arithmetic("", "shl"),
    "rshift": _right_shift,
}.items():
    _define(getattr(operator, f"__{_name}__"), _emit)
    _define(getattr(operator, f"__i{_name}__"), _emit)
for _name, _symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _define(getattr(operator, _name), _comparison(_symbol), compares=True)


def _binary(emit: Callable[..., Any]) -> Any:
    def typer(_: Any, a: Any, b: Any) -> Any:
        vector = _common((a, b))

        def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
            return emit(builder, vector, *_operands(context, builder, sig.args, args, vector))

        return vector(a, b), generate

    return intrinsic(typer)


maximum = _binary(_extreme(">"))
minimum = _binary(_extreme("<"))


def _across(emit: Callable[..., Any]) -> Any:
    """Reduce a vector to a scalar by halving: a fixed order, so sums round alike everywhere."""

    def typer(_: Any, vector: Any) -> Any:
        def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
            value, n = args[0], vector.lanes
            while n > 1:
                n //= 2
                halves = [_shuffle(builder, value, value, range(start, start + n)) for start in (0, n)]
                value = emit(builder, vector, *halves)
            return builder.extract_element(value, _INDEX(0))

        return vector.element(vector), generate

    return intrinsic(typer)


largest = _across(_extreme(">"))
smallest = _across(_extreme("<"))
total = _across(_arithmetic("fadd", "add"))


def _llvm_function(name: str) -> Any:
    def typer(_: Any, vector: Any) -> Any:
        def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
            kind = ir.FunctionType(args[0].type, [args[0].type])
            full_name = f"llvm.{name}.v{vector.lanes}f{vector.element.bitwidth}"
            return builder.call(cgutils.get_or_insert_function(builder.module, kind, full_name), args)

        return vector(vector), generate

    return intrinsic(typer)


sqrt = _llvm_function("sqrt")
absolute = _llvm_function("fabs")


@intrinsic
def multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a × b + c, fused where the CPU can.

    The last bit then depends on the CPU, so this is for bounds, never for values.
    """

    def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        values = _operands(context, builder, sig.args, args, c)
        kind = ir.FunctionType(values[2].type, [values[2].type] * 3)
        name = f"llvm.fmuladd.v{c.lanes}f{c.element.bitwidth}"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)

    return c(a, b, c), generate


def _pointer(context: Any, builder: Any, sig: Any, args: Any, vector: VectorType) -> Any:
    """The address of array[index] in a C-ordered array. Missing trailing indices are 0, and none is negative."""
    array = context.make_array(sig.args[0])(context, builder, args[0])
    kinds, values = (sig.args[1],), [args[1]]
    if isinstance(sig.args[1], types.BaseTuple):
        kinds, values = tuple(sig.args[1]), cgutils.unpack_tuple(builder, args[1])
    offset = context.get_constant(types.intp, 0)
    for axis, extent in enumerate(cgutils.unpack_tuple(builder, array.shape)):
        offset = builder.mul(offset, extent)
        if axis < len(values):
            offset = builder.add(offset, context.cast(builder, values[axis], kinds[axis], types.intp))
    return builder.bitcast(builder.gep(array.data, [offset]), context.get_value_type(vector).as_pointer())


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """The vector that starts at array[index]."""
    vector = _full(array.dtype)

    def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return builder.load(_pointer(context, builder, sig, args, vector), align=4)

    return vector(array, index), generate


@intrinsic
def load_as_doubles(_: Any, array: Any, index: Any) -> Any:
    """Eight singles from array[index] on, widened."""
    narrow, wide = VectorType(types.float32, LANES), _full(types.float64)

    def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        singles = builder.load(_pointer(context, builder, sig, args, narrow), align=4)
        return builder.fpext(singles, context.get_value_type(wide))

    return wide(array, index), generate


@intrinsic
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write a vector of any length from array[index] on."""

    def generate(context: Any, builder: Any, sig: Any, args: Any) -> None:
        builder.store(args[2], _pointer(context, builder, sig, args, vector), align=4)

    return (types.void(array, index, vector), generate) if vector.element == array.dtype else None


@intrinsic
def splat(_: Any, scalar: Any) -> Any:
    """A vector with the scalar in every lane."""
    vector = _full(types.unliteral(scalar))
    return vector(scalar), lambda context, builder, sig, args: _operands(context, builder, sig.args, args, vector)[0]


@intrinsic
def lane_indices(_: Any) -> Any:
    """0, 1, ... 7."""
    vector = _full(types.int64)
    return vector(), lambda context, *_: ir.Constant(context.get_value_type(vector), list(range(LANES)))


@intrinsic
def where(_: Any, condition: Any, a: Any, b: Any) -> Any:
    """a where the condition holds, else b. The condition is a comparison, or an integer with one bit a lane."""
    vector = _common((a, b)) or VectorType(types.unliteral(a), getattr(condition, "lanes", LANES))

    def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        mask = args[0]
        if not isinstance(condition, VectorType):
            mask = builder.trunc(mask, ir.IntType(vector.lanes))
            mask = builder.bitcast(mask, ir.VectorType(ir.IntType(1), vector.lanes))
        return builder.select(mask, *_operands(context, builder, sig.args[1:], args[1:], vector))

    return vector(condition, a, b), generate


@intrinsic
def bits(_: Any, condition: Any) -> Any:
    """A comparison as an integer: bit t is lane t."""

    def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return builder.zext(builder.bitcast(args[0], ir.IntType(condition.lanes)), ir.IntType(64))

    return types.int64(condition), generate


@intrinsic
def first_bit(_: Any, mask: Any) -> Any:
    """The position of the lowest set bit of a nonzero integer."""
    return types.int64(types.int64), lambda context, builder, sig, args: builder.cttz(args[0], ir.IntType(1)(1))


@intrinsic
def view(_: Any, vector: Any, dtype: Any) -> Any:
    """The same bytes as another type."""
    element = dtype.instance_type
    result = VectorType(element, vector.lanes * vector.element.bitwidth // element.bitwidth)

    def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return builder.bitcast(args[0], context.get_value_type(result))

    return result(vector, dtype), generate


@intrinsic
def to_real(_: Any, vector: Any, dtype: Any) -> Any:
    """Integers, or narrower reals, converted to a real type."""
    result = VectorType(dtype.instance_type, vector.lanes)
    instruction = "fpext" if vector.real else "sitofp" if vector.element.signed else "uitofp"

    def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return getattr(builder, instruction)(args[0], context.get_value_type(result))

    return result(vector, dtype), generate


@intrinsic
def running_sum(_: Any, vector: Any) -> Any:
    """Lane t becomes the sum of lanes 0 to t, in an order that depends on t alone."""

    def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        value, zero = args[0], ir.Constant(args[0].type, None)
        for step in (1, 2, 4):  # the upper half of each group of 2 × step lanes takes the last lane of its lower half
            lanes = [t - t % step - 1 if t & step else LANES + t for t in range(LANES)]
            value = builder.fadd(value, _shuffle(builder, value, zero, lanes))
        return value

    return vector(vector), generate


@intrinsic
def interleave(_: Any, a: Any, b: Any) -> Any:
    """a0, b0, a1, b1, ...: a vector twice as long."""
    order = [lane + side for lane in range(a.lanes) for side in (0, a.lanes)]
    return VectorType(a.element, 2 * a.lanes)(a, b), lambda _, builder, sig, args: _shuffle(
        builder, args[0], args[1], order
    )
