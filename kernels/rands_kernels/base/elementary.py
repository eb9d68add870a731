"""Vector logarithm and exponential, from series. The C library's are scalar and differ between platforms."""

import math

import numpy as np

from rands_kernels.base.jit import inline
from rands_kernels.base.simd import Vector, convert, maximum, view

_LN2 = math.log(2.0)
_ROOT_HALF_BITS = int(np.float32(math.sqrt(0.5)).view(np.int32))
_ROOT_HALF_LONG_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_ROUNDER = 1.5 * 2.0**52  # adding it rounds to a whole number and leaves that number in the low bits


@inline
def minus_two_log(x: Vector) -> Vector:
    """-2 ln(x / 2³²) for single-precision x in (0, 2³²]."""
    shifted = view(x, np.int32) - (_ROOT_HALF_BITS + (32 << 23))
    m = view((shifted & 0x7FFFFF) + _ROOT_HALF_BITS, np.float32)  # x / 2³² = m 2^e with m in [√½, √2)
    s = (1.0 - m) / (1.0 + m)
    q = s * s
    series = s * (4.0 + q * (4.0 / 3.0 + q * (4.0 / 5.0 + q * (4.0 / 7.0))))  # 4 artanh s; |s| < 0.172
    return series - convert(shifted >> 23, np.float32) * (2.0 * _LN2)


@inline
def exp(x: Vector) -> Vector:
    """e^x for double-precision x below 700, to 1e-13 relative. Below -700 it gives e^-700."""
    x = maximum(x, -700.0)
    rounded = x * (1.0 / _LN2) + _ROUNDER
    r = x - (rounded - _ROUNDER) * _LN2
    q = r * r
    even = 1.0 + q * (1 / 2 + q * (1 / 24 + q * (1 / 720 + q * (1 / 40320 + q * (1 / 3628800)))))
    odd = 1.0 + q * (1 / 6 + q * (1 / 120 + q * (1 / 5040 + q * (1 / 362880 + q * (1 / 39916800)))))
    return view(view(even + r * odd, np.int64) + (view(rounded, np.int64) << 52), np.float64)


@inline
def log(x: Vector) -> Vector:
    """ln x for positive, normal doubles, to a few units in the last place."""
    shifted = view(x, np.int64) - _ROOT_HALF_LONG_BITS + (1023 << 52)
    m = view((shifted & (2**52 - 1)) + _ROOT_HALF_LONG_BITS, np.float64)  # x = m 2^e with m in [√½, √2)
    e = view(view(shifted, np.uint64) >> 52 | (1075 << 52), np.float64) - (2.0**52 + 1023.0)
    s = (m - 1.0) / (m + 1.0)
    q = s * s
    r = q * q
    even, odd = (
        2.0 + r * (2 / 5 + r * (2 / 9 + r * (2 / 13 + r * (2 / 17)))),
        2 / 7 + r * (2 / 11 + r * (2 / 15 + r * (2 / 19))),
    )
    return s * (even + q * (2 / 3 + r * odd)) + e * _LN2


@inline
def log_gamma_half_step(x: Vector, factor: Vector) -> Vector:
    """ln(√factor Γ(x + ½) / Γ(x)) for x >= 1, to 1e-14: eight steps of the recurrence, then Stirling's series."""
    y, above, below = x + 8.0, x, x + 0.5
    for j in range(1, 8):
        above, below = above * (x + j), below * (x + (j + 0.5))
    ratio, t = above / below, 1.0 / y
    q = t * t
    series = -1 / 8 + q * (1 / 192 + q * (-1 / 640 + q * (17 / 14336 + q * (-31 / 18432 + q * (691 / 180224)))))
    return 0.5 * log(y * factor * ratio * ratio) + t * series
