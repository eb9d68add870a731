"""A user's function of one observation, as a model."""

import math
from collections.abc import Callable
from typing import Any

from numba import config, types
from numba.extending import overload

from rands_kernels.base.casts import u64
from rands_kernels.base.jit import DONE, FAILED, Kernel, device
from rands_kernels.base.simd import LANES, load, store
from rands_kernels.base.struct import IntMatrix, Matrix, Reals, Struct
from rands_kernels.streams.block import CAPACITY, Block, emit, system_of, tile_of
from rands_kernels.streams.philox import COMMON
from rands_kernels.streams.scalar import Stream, first_uniforms, normals_ahead

RAISED, NOT_FINITE = 1, 2
_SAME_LOG = not getattr(config, "USING_SVML", False)  # Intel's library would give a loop other last digits


class State(Struct):
    stream: Stream  # after a failure, its index is the observation's
    params: Matrix
    common: int
    previous: Reals
    ahead: Matrix  # for each observation of a block: its first two uniforms, and their normal
    sectors: IntMatrix
    system: int
    fault: int


def signature(measures: int) -> Any:
    """Of `draw`, which returns a tuple if its measures have names."""
    result = types.UniTuple(types.float64, measures) if measures else types.float64
    return result(Stream.numba_type, types.int64, types.float64[::1])


def _first_measure(drawn: Any, block: Block, t: int, lane: int) -> float:
    """It stores the others, and is NaN if one of them is not finite."""
    raise NotImplementedError


@overload(_first_measure, jit_options={"forceinline": True})
def _typed_first_measure(drawn, block, t, lane):  # type: ignore[no-untyped-def]
    def of_several(drawn, block, t, lane):  # type: ignore[no-untyped-def]
        for m in range(len(block.further)):
            if not abs(drawn[m + 1]) <= 1e100:
                return math.nan
            block.further[m, t, lane] = drawn[m + 1]
        return drawn[0]

    return of_several if isinstance(drawn, types.BaseTuple) else lambda drawn, block, t, lane: drawn


def init(params: Matrix, common: bool) -> State:
    scratch = {"ahead": (3, CAPACITY * LANES + LANES), "sectors": (32, CAPACITY * LANES + LANES)}
    return State(stream=Stream(), params=params, common=common, previous=len(params), **scratch)


@device
def _draw_ahead(block: Block, state: State) -> None:
    stream, ahead, n = state.stream, state.ahead, block.count * LANES
    for t in range(block.count):
        stream._system = COMMON if state.common else system_of(block, t)
        first, second = first_uniforms(stream, tile_of(block, t))
        store(ahead, (0, t * LANES), first)
        store(ahead, (1, t * LANES), second)
    if stream._began_with_normal > 0 and _SAME_LOG:  # most of the last block's did
        normals_ahead(ahead[0], ahead[1], ahead[2, :n], state.sectors)
    else:
        ahead[2, :n] = math.nan
    stream._began_with_normal = -(3 * n >> 2)


def build(draw: Callable[[Stream, int, Reals], Any]) -> Kernel:
    def fill(block: Block, state: State) -> int:
        stream = state.stream
        stream._seed, stream._macrorep = block.seed, block.macrorep
        _draw_ahead(block, state)
        for t in range(block.count):
            i = state.system = system_of(block, t)
            stream._system = COMMON if state.common else i
            stream.previous = state.previous[i] if tile_of(block, t) else math.nan
            for lane in range(LANES):
                j = u64(t * LANES + lane)
                stream._first, stream._spare, stream._normal = state.ahead[0, j], state.ahead[1, j], state.ahead[2, j]
                stream.index, stream._draws = tile_of(block, t) * LANES + lane, 0
                try:
                    x = _first_measure(draw(stream, i, state.params[i]), block, t, lane)
                except Exception:
                    state.fault = RAISED
                    return FAILED
                if not abs(x) <= 1e100:
                    state.fault = NOT_FINITE
                    return FAILED
                block.values[t, lane] = stream.previous = x
            state.previous[i] = stream.previous
            emit(block, t, load(block.values, t))
        return DONE

    return Kernel(fill)
