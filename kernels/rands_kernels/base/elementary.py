"""Vector logarithm and exponential, from series. The C library's are scalar and differ between platforms."""

import math

import numpy as np

from rands_kernels.base.jit import inline
from rands_kernels.base.simd import Vector, convert, maximum, view

_LN2 = math.log(2.0)
_ROOT_HALF_BITS = int(np.float32(math.sqrt(0.5)).view(np.int32))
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
    """e^x for double-precision x <= 0, to 1e-13 relative. Below -700 it gives e^-700."""
    x = maximum(x, -700.0)
    rounded = x * (1.0 / _LN2) + _ROUNDER
    r = x - (rounded - _ROUNDER) * _LN2
    q = r * r
    even = 1.0 + q * (1 / 2 + q * (1 / 24 + q * (1 / 720 + q * (1 / 40320 + q * (1 / 3628800)))))
    odd = 1.0 + q * (1 / 6 + q * (1 / 120 + q * (1 / 5040 + q * (1 / 362880 + q * (1 / 39916800)))))
    return view(view(even + r * odd, np.int64) + (view(rounded, np.int64) << 52), np.float64)
