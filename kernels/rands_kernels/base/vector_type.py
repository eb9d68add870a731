"""Numba's type for a vector, and its operators. They work lane by lane, and a scalar takes the vector's type."""

import operator
from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.typing import signature
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

INDEX = ir.IntType(32)


class VectorType(types.Type):
    def __init__(self, element: Any, lanes: int) -> None:
        self.element, self.lanes = element, lanes
        self.real = isinstance(element, types.Float)
        super().__init__(f"{element}x{lanes}")


@register_model(VectorType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: VectorType) -> None:
        super().__init__(manager, kind, ir.VectorType(manager.lookup(kind.element).get_value_type(), kind.lanes))


def full(element: Any) -> VectorType:
    return VectorType(element, 512 // element.bitwidth)


def shuffle(builder: Any, a: Any, b: Any, lanes: Iterable[int]) -> Any:
    order = [INDEX(lane) for lane in lanes]
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(INDEX, len(order)), order))


def operands(context: Any, builder: Any, kinds: Any, values: Any, vector: VectorType) -> list[Any]:
    """The values, with scalars cast and broadcast."""
    blank = ir.Constant(context.get_value_type(vector), ir.Undefined)
    result = []
    for kind, value in zip(kinds, values, strict=True):
        if not isinstance(kind, VectorType):
            one = builder.insert_element(blank, context.cast(builder, value, kind, vector.element), INDEX(0))
            value = shuffle(builder, one, blank, [0] * vector.lanes)
        result.append(value)
    return result


def common(kinds: Any) -> Any:
    vectors = {kind for kind in kinds if isinstance(kind, VectorType)}
    plain = all(isinstance(kind, VectorType | types.Number | types.Boolean) for kind in kinds)
    return vectors.pop() if len(vectors) == 1 and plain else None


def _define(function: Any, emit: Callable[..., Any], compares: bool = False) -> None:
    @infer_global(function)
    class _Typing(AbstractTemplate):
        def generic(self, args: Any, kws: Any) -> Any:
            vector = common(args)
            if vector is None or len(args) != 2:
                return None
            result = VectorType(types.boolean, vector.lanes) if compares else vector
            return signature(result, *map(types.unliteral, args))

    def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        vector = common(sig.args)
        return emit(builder, vector, *operands(context, builder, sig.args, args, vector))

    lower_builtin(function, VectorType, VectorType)(generate)
    for scalar in (types.Number, types.Boolean):
        lower_builtin(function, VectorType, scalar)(generate)
        lower_builtin(function, scalar, VectorType)(generate)


def arithmetic(real: str, whole: str) -> Callable[..., Any]:
    return lambda builder, vector, a, b: getattr(builder, real if vector.real else whole)(a, b)


def _comparison(symbol: str) -> Callable[..., Any]:
    def emit(builder: Any, vector: VectorType, a: Any, b: Any) -> Any:
        if vector.real:
            return builder.fcmp_ordered(symbol, a, b)
        return (builder.icmp_signed if vector.element.signed else builder.icmp_unsigned)(symbol, a, b)

    return emit


def extreme(symbol: str) -> Callable[..., Any]:
    """max(a, b) and min(a, b) give b where either is NaN, which is what one x86 instruction does."""
    return lambda builder, vector, a, b: builder.select(_comparison(symbol)(builder, vector, a, b), a, b)


def _right_shift(builder: Any, vector: VectorType, a: Any, b: Any) -> Any:
    return (builder.ashr if vector.element.signed else builder.lshr)(a, b)


for _name, _emit in {
    "add": arithmetic("fadd", "add"),
    "sub": arithmetic("fsub", "sub"),
    "mul": arithmetic("fmul", "mul"),
    "truediv": arithmetic("fdiv", ""),
    "and": arithmetic("", "and_"),
    "or": arithmetic("", "or_"),
    "xor": arithmetic("", "xor"),
    "lshift": arithmetic("", "shl"),
    "rshift": _right_shift,
}.items():
    _define(getattr(operator, f"__{_name}__"), _emit)
    _define(getattr(operator, f"__i{_name}__"), _emit)
for _name, _symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _define(getattr(operator, _name), _comparison(_symbol), compares=True)
