"""Explicit vectors for kernels.

A vector is 64 bytes of one type, such as eight doubles, or a few of those joined. LLVM maps vectors to whatever
registers the CPU has, with the same IEEE results on all of them, and short loops need none of the auto-vectoriser's
overlap tests and scalar remainders.
"""

from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, registry
from numba.extending import intrinsic

from rands_kernels.base.jit import inline
from rands_kernels.base.vector_type import INDEX, VectorType, arithmetic, common, extreme, full, operands, shuffle

Vector = Any
"""For annotations: a vector exists only in compiled code."""

LANES = 8
SINGLES = 16
SHORTS = 32
"""Lanes of 64, 32 and 16 bits."""
WIDE = "+avx512f" in registry.cpu_target.target_context.codegen().magic_tuple()[2]
"""Whether the CPU has 32 registers of a whole vector each. Only speed may depend on it."""


def _binary(emit: Callable[..., Any]) -> Any:
    def typer(_: Any, a: Any, b: Any) -> Any:
        vector = common((a, b))

        def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
            return emit(builder, vector, *operands(context, builder, sig.args, args, vector))

        return vector(a, b), generate

    return intrinsic(typer)


maximum = _binary(extreme(">"))
minimum = _binary(extreme("<"))


def _saturating(builder: Any, vector: VectorType, a: Any, b: Any) -> Any:
    name = f"llvm.sadd.sat.v{vector.lanes}i{vector.element.bitwidth}"
    function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(a.type, [a.type] * 2), name)
    return builder.call(function, [a, b])


saturating_sum = _binary(_saturating)
"""a + b for signed integers, stopping at the ends of their range."""


def _across(emit: Callable[..., Any]) -> Any:
    """Reduce a vector to a scalar by halving: a fixed order, so sums round alike everywhere."""

    def typer(_: Any, vector: Any) -> Any:
        def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
            value, n = args[0], vector.lanes
            while n > 1:
                n //= 2
                halves = [shuffle(builder, value, value, range(start, start + n)) for start in (0, n)]
                value = emit(builder, vector, *halves)
            return builder.extract_element(value, INDEX(0))

        return vector.element(vector), generate

    return intrinsic(typer)


largest = _across(extreme(">"))
smallest = _across(extreme("<"))
total = _across(arithmetic("fadd", "add"))


@intrinsic
def largest_of_each(_: Any, a: Any, b: Any) -> Any:
    """The largest lanes of a and of b, as a vector of two. Together they take fewer steps than apart."""

    def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        def larger(x: Any, y: Any, first: Iterable[int], second: Iterable[int]) -> Any:
            return extreme(">")(builder, a, shuffle(builder, x, y, first), shuffle(builder, x, y, second))

        n = a.lanes // 2
        x, y = (larger(value, value, range(n), range(n, 2 * n)) for value in args)
        both = larger(x, y, *([t + side for t in range(odd, n, 2) for side in (0, n)] for odd in (0, 1)))
        while n > 2:
            both, n = larger(both, both, range(n // 2), range(n // 2, n)), n // 2
        return both

    return VectorType(a.element, 2)(a, b), generate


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
def paired_products(_: Any, a: Any, b: Any) -> Any:
    """Lane t is a[2t] b[2t] + a[2t + 1] b[2t + 1], from 16-bit integers to 32-bit ones: one x86 instruction."""
    result = VectorType(types.int32, a.lanes // 2)

    def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        products = builder.mul(*(builder.sext(value, ir.VectorType(INDEX, a.lanes)) for value in args))
        return builder.add(*(shuffle(builder, products, products, range(side, a.lanes, 2)) for side in (0, 1)))

    return result(a, b), generate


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


def _row(context: Any, builder: Any, sig: Any, args: Any, vector: VectorType) -> Any:
    """The same for rows of one vector each, whose constant length spares a multiplication."""
    data = context.make_array(sig.args[0])(context, builder, args[0]).data
    rows = builder.bitcast(data, context.get_value_type(vector).as_pointer())
    return builder.gep(rows, [context.cast(builder, args[1], sig.args[1], types.intp)])


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """The vector that starts at array[index]."""
    vector = full(array.dtype)

    def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return builder.load(_pointer(context, builder, sig, args, vector), align=4)

    return vector(array, index), generate


def loader(lanes: int, rows: bool = False) -> Any:
    """Build a `load` of so many lanes. With `rows`, the array's rows are that long, and the index is a row's."""

    def typer(_: Any, array: Any, index: Any) -> Any:
        vector = VectorType(array.dtype, lanes)

        def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
            return builder.load((_row if rows else _pointer)(context, builder, sig, args, vector), align=4)

        return vector(array, index), generate

    return intrinsic(typer)


load_eight = loader(LANES)


@intrinsic
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write a vector of any length from array[index] on."""

    def generate(context: Any, builder: Any, sig: Any, args: Any) -> None:
        builder.store(args[2], _pointer(context, builder, sig, args, vector), align=4)

    return (types.void(array, index, vector), generate) if vector.element == array.dtype else None


@intrinsic
def store_row(_: Any, array: Any, row: Any, vector: Any) -> Any:
    """Write array[row], where a row is as long as the vector."""

    def generate(context: Any, builder: Any, sig: Any, args: Any) -> None:
        builder.store(args[2], _row(context, builder, sig, args, vector), align=4)

    return (types.void(array, row, vector), generate) if vector.element == array.dtype else None


@intrinsic
def splat(_: Any, scalar: Any) -> Any:
    """A vector with the scalar in every lane."""
    vector = full(types.unliteral(scalar))
    return vector(scalar), lambda context, builder, sig, args: operands(context, builder, sig.args, args, vector)[0]


@intrinsic
def lane_indices(_: Any) -> Any:
    """0, 1, ... 7."""
    vector = full(types.int64)
    return vector(), lambda context, *_: ir.Constant(context.get_value_type(vector), list(range(LANES)))


@intrinsic
def where(_: Any, condition: Any, a: Any, b: Any) -> Any:
    """a where the condition holds, else b. The condition is a comparison, or an integer with one bit a lane."""
    vector = common((a, b)) or VectorType(types.unliteral(a), getattr(condition, "lanes", LANES))

    def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        mask = args[0]
        if not isinstance(condition, VectorType):
            mask = builder.trunc(mask, ir.IntType(vector.lanes))
            mask = builder.bitcast(mask, ir.VectorType(ir.IntType(1), vector.lanes))
        return builder.select(mask, *operands(context, builder, sig.args[1:], args[1:], vector))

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
def convert(_: Any, vector: Any, dtype: Any) -> Any:
    """The same values as another type, in whose range they must lie. Reals become integers by dropping the fraction."""
    source, target = vector.element, dtype.instance_type
    result, widens = VectorType(target, vector.lanes), target.bitwidth > source.bitwidth
    if vector.real:
        instruction = "fptosi" if not result.real else "fpext" if widens else "fptrunc"
    elif result.real:
        instruction = "sitofp" if source.signed else "uitofp"
    else:
        instruction = "trunc" if not widens else "sext" if source.signed else "zext"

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
            value = builder.fadd(value, shuffle(builder, value, zero, lanes))
        return value

    return vector(vector), generate


def shuffler(order: Callable[[int], Iterable[int]]) -> Any:
    """Build f(a, b): the lanes `order(n)` of two vectors of n lanes, where b's are numbered from n."""

    def typer(_: Any, a: Any, b: Any) -> Any:
        lanes = list(order(a.lanes))
        result = VectorType(a.element, len(lanes))
        return result(a, b), lambda context, builder, sig, args: shuffle(builder, args[0], args[1], lanes)

    return intrinsic(typer)


interleave = shuffler(lambda n: [lane + side for lane in range(n) for side in (0, n)])
join = shuffler(lambda n: range(2 * n))
last_of_first = shuffler(lambda n: [n - 1] * n)
_first_two = shuffler(lambda n: range(2))


@inline
def pair(x: float) -> Vector:
    """A scalar as the shortest vector, for a function of vectors that must round it as it would a lane."""
    return _first_two(splat(x), splat(x))


@intrinsic
def first_lane(_: Any, vector: Any) -> Any:
    return vector.element(vector), lambda context, builder, sig, args: builder.extract_element(args[0], INDEX(0))
