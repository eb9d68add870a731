"""The stream that a user's model draws from.

Every observation has one of its own, so it may use any number of draws.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numba.extending import overload_method

from rands_kernels.base.casts import i64, u64
from rands_kernels.base.jit import device, inline
from rands_kernels.base.simd import LANES, Vector, lane_indices, splat, view
from rands_kernels.base.struct import IntMatrix, Reals, Struct, StructType
from rands_kernels.streams.philox import LOW, ROUNDS, SCALAR, SYSTEM_SHIFT, one_round, round_keys, to_uniform, words


class Stream(Struct):
    index: int  # the observation's number, from 0
    previous: float  # the system's last observation; NaN at index 0
    _seed: int
    _macrorep: int
    _system: int
    _draws: int
    _spare: float  # each counter gives two uniforms
    _first: float  # those of the first counter are made ahead, in vectors
    _normal: float  # and so is the normal that they give, where observations begin with one; otherwise NaN
    _began_with_normal: int  # how many have


@inline
def _to_uniforms(high: Vector, low: Vector) -> Vector:
    """`to_uniform`, exactly: the 52 bits become the fraction of a number from 1 to 2."""
    return view((high & LOW) << 20 | (low & LOW) >> 12 | 1023 << 52, np.float64) - 1.0 + 2.0**-53


@inline
def first_uniforms(stream: Stream, tile: int) -> tuple[Vector, Vector]:
    """The first two of each observation of a tile."""
    place = lane_indices() + ((stream._system << SYSTEM_SHIFT) + LANES * tile)
    c = splat(stream._macrorep), place, splat(i64(SCALAR)), place >> 32
    for n in range(ROUNDS):
        k0, k1 = round_keys(stream._seed, n)
        c = one_round(c, k0, k1)
    return _to_uniforms(c[0], c[1]), _to_uniforms(c[2], c[3])


@inline
def uniform(stream: Stream) -> float:
    draws = stream._draws
    stream._draws = draws + 1
    if draws & 1:
        return stream._spare
    if draws == 0:
        return stream._first
    a, b, c, d = words(stream._seed, stream._macrorep, SCALAR + (draws >> 1), stream._system, stream.index)
    stream._spare = to_uniform(c, d)
    return to_uniform(a, b)


@device
def exponential(stream: Stream) -> float:
    return -math.log(1.0 - uniform(stream))


@device
def normal(stream: Stream) -> float:
    if stream._draws == 0:
        stream._began_with_normal += 1
        if not math.isnan(stream._normal):
            stream._draws = 2
            return stream._normal
    return math.sqrt(2.0 * exponential(stream)) * math.cos(2.0 * math.pi * uniform(stream))


@device
def normals_ahead(first: Reals, second: Reals, out: Reals, sectors: IntMatrix) -> None:
    """`normal` of many pairs of uniforms. Angles go sector by sector, since `cos` is twice as fast on like arguments.

    `sectors` is scratch: each row is a count, and then so many places.
    """
    sectors[:, 0] = 0
    for j in range(len(out)):
        sector = u64(second[j] * len(sectors))
        count = sectors[sector, 0] = sectors[sector, 0] + 1
        sectors[sector, u64(count)] = j
    for sector in range(len(sectors)):
        for j in sectors[sector, 1 : sectors[sector, 0] + 1]:
            out[u64(j)] = math.cos(2.0 * math.pi * second[u64(j)])
    for j in range(len(out)):
        out[j] *= math.sqrt(2.0 * -math.log(1.0 - first[j]))


@device
def integers(stream: Stream, n: int) -> int:
    return i64(uniform(stream) * n)


@device
def gamma(stream: Stream, shape: float) -> float:
    """Marsaglia and Tsang's rejection method, with scale 1."""
    if not 0.0 < shape < math.inf:
        return math.nan
    boost = uniform(stream) ** (1.0 / shape) if shape < 1.0 else 1.0
    d = shape + (shape < 1.0) - 1.0 / 3.0
    while True:
        z = normal(stream)
        v = (1.0 + z / math.sqrt(9.0 * d)) ** 3
        if v > 0.0 and -exponential(stream) < z * z / 2.0 + d * (1.0 - v + math.log(v)):
            return boost * d * v


@device
def student_t(stream: Stream, df: float) -> float:
    return normal(stream) * math.sqrt(0.5 * df / gamma(stream, 0.5 * df))


@device
def _log_gamma_variate(stream: Stream, shape: float) -> float:
    """At a small shape the variate itself would round to 0."""
    if 0.0 < shape < 1.0:
        return math.log(gamma(stream, shape + 1.0)) - exponential(stream) / shape
    return math.log(gamma(stream, shape))


@device
def beta(stream: Stream, a: float, b: float) -> float:
    if min(a, b) >= 1.0:
        x = gamma(stream, a)
        return x / (x + gamma(stream, b))
    of_a = _log_gamma_variate(stream, a)
    return 1.0 / (1.0 + math.exp(_log_gamma_variate(stream, b) - of_a))


@device
def poisson(stream: Stream, mean: float) -> float:
    """By inversion, in pieces small enough that exp(-mean) is a normal double.

    It takes time in proportion to the mean.
    """
    if not 0.0 <= mean <= 1e9:
        return math.nan
    count = 0
    while mean > 0.0:
        piece = min(mean, 500.0)
        u = uniform(stream)
        term = math.exp(-piece)
        n = 0
        while u > term > 0.0:
            n += 1
            u = u - term
            term = term * piece / n
        count = count + n
        mean = mean - piece
    return float(count)


def _method(name: str, function: Callable[..., Any]) -> None:
    @functools.wraps(function)  # Numba wants the same signature
    def typed(stream: Any, *args: Any, **kwargs: Any) -> Any:
        return function if stream == Stream.numba_type else None

    overload_method(StructType, name)(typed)


# They take the arguments of NumPy's generators.
_method("uniform", lambda stream, low=0.0, high=1.0: low + (high - low) * uniform(stream))
_method("normal", lambda stream, loc=0.0, scale=1.0: loc + scale * normal(stream))
_method("exponential", lambda stream, scale=1.0: scale * exponential(stream))
_method("gamma", lambda stream, shape, scale=1.0: scale * gamma(stream, shape))
_method("student_t", lambda stream, df: student_t(stream, df))
_method("beta", lambda stream, a, b: beta(stream, a, b))
_method("poisson", lambda stream, mean: poisson(stream, mean))
_method(
    "integers",
    lambda stream, low, high=None: integers(stream, low) if high is None else low + integers(stream, high - low),
)
