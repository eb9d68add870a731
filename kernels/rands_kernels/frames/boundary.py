"""The curved boundary g(t) = √((c + ln(t + 1))(t + 1)), which a walk with no drift may never cross."""

import math

from rands_kernels.base.jit import inline


@inline
def is_outside(lead: float, variance: float, n: float, c: float) -> bool:
    """Whether t × lead >= g(t) at t = n/variance. It is the less likely, the larger the variance is."""
    if (lead <= 0.0) | (n * n * lead * lead < c * variance * (n + variance)):  # without the logarithm
        return False
    return variance == 0.0 or n * n * lead * lead >= (c + math.log1p(n / variance)) * variance * (n + variance)
