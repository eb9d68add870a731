"""The normal and Student's t distributions, for plain code and for code that is compiled.

Each takes numbers or arrays, and agrees with SciPy to 10⁻⁹. What is out of range gives NaN.

>>> round(float(rf.special.t_ppf(0.975, 10)), 6)
2.228139
"""

import math

import numba

__all__ = ["normal_cdf", "normal_pdf", "normal_ppf", "t_cdf", "t_ppf"]

_ROOT_HALF = math.sqrt(0.5)
_ROOT_2PI = math.sqrt(2 * math.pi)
_NEARLY_NORMAL = 1e4  # degrees of freedom from which a transformation is more exact than the continued fraction
_MOST_STEPS = 500
_CLOSE_ENOUGH = 1e-15

_part = numba.njit(error_model="numpy")


@numba.vectorize
def normal_pdf(x: float) -> float:
    """φ(x)."""
    return math.exp(-0.5 * x * x) / _ROOT_2PI


@numba.vectorize
def normal_cdf(x: float) -> float:
    """Φ(x)."""
    return 0.5 * math.erfc(-x * _ROOT_HALF)


@_part
def _normal_from_tail(tail: float) -> float:
    """Halley's method, from formula 26.2.22 of Abramowitz and Stegun."""
    t = math.sqrt(-2.0 * math.log(tail))
    x = t - (2.30753 + 0.27061 * t) / (1.0 + t * (0.99229 + 0.04481 * t))
    for _ in range(3):
        step = (0.5 * math.erfc(x * _ROOT_HALF) / tail - 1.0) * _ROOT_2PI * math.exp(0.5 * (x * x - t * t))
        x += step / (1.0 - 0.5 * x * step)
    return x


@numba.vectorize
def normal_ppf(p: float) -> float:
    """The x with Φ(x) = p."""
    if math.isnan(p) or not 0.0 <= p <= 1.0:
        return math.nan
    tail = min(p, 1.0 - p)
    if tail == 0.5:
        return 0.0
    return math.copysign(_normal_from_tail(tail) if tail else math.inf, p - 0.5)


@_part
def _beta_fraction(a: float, b: float, x: float) -> float:
    """The continued fraction of the incomplete beta function (DLMF 8.17.22), by Lentz's method."""
    value = above = 1.0
    below = 0.0
    for n in range(1, _MOST_STEPS):
        m = n // 2
        term = (-(a + m) * (a + b + m) if n % 2 else m * (b - m)) * x / ((a + n - 1.0) * (a + n))
        below = 1.0 / (1.0 + term * below)
        above = 1.0 + term / above
        value *= above * below
        if abs(above * below - 1.0) < _CLOSE_ENOUGH:
            break
    return 1.0 / value


@_part
def _t_tail(t: float, df: float) -> tuple[float, float]:
    """For t > 0: ln P(T > t), and ln(t f(t))."""
    log_ratio = 2.0 * math.log(t) - math.log(df)
    log_share = -max(log_ratio, 0.0) - math.log1p(math.exp(-abs(log_ratio)))  # of df/(df + t²)
    a = 0.5 * df
    if df > _NEARLY_NORMAL:  # Hill (1970)
        y = (0.5 - df) * log_share
        b = 48.0 * (df - 0.5) ** 2
        z = math.sqrt(y) * (1.0 + (y + 3.0 - (85.5 + y * (24.0 + y * (3.3 + 0.4 * y))) / (0.8 * y * y + 100.0 + b)) / b)
        return math.log(max(0.5 * math.erfc(z * _ROOT_HALF), 1e-320)), math.log(t / _ROOT_2PI) + (a + 0.5) * log_share
    log_beta = math.lgamma(a) + math.lgamma(0.5) - math.lgamma(a + 0.5)
    log_front = a * log_share + 0.5 * (log_ratio + log_share) - log_beta
    if math.exp(log_share) < (a + 1.0) / (a + 2.5):
        return log_front + math.log(_beta_fraction(a, 0.5, math.exp(log_share)) / df), log_front
    return math.log(0.5 - math.exp(log_front) * _beta_fraction(0.5, a, -math.expm1(log_share))), log_front


@numba.vectorize
def t_cdf(x: float, df: float) -> float:
    """P(T <= x), with so many degrees of freedom."""
    if math.isnan(x) or math.isnan(df) or df <= 0.0:
        return math.nan
    if x == 0.0:
        return 0.5
    tail = 0.0 if math.isinf(x) else math.exp(_t_tail(abs(float(x)), min(float(df), 1e30))[0])
    return tail if x < 0.0 else 1.0 - tail


@_part
def _t_from_tail(tail: float, df: float) -> float:
    """Newton's method in ln t, in which the tail's logarithm is concave. It starts below, at the normal quantile."""
    t = _normal_from_tail(tail)
    for _ in range(_MOST_STEPS):
        log_tail, log_front = _t_tail(t, df)
        step = (log_tail - math.log(tail)) * math.exp(log_tail - log_front)
        t *= math.exp(min(step, 10.0))
        if abs(step) < 1e-10 or t > 1e300:
            break
    return t


@numba.vectorize
def t_ppf(p: float, df: float) -> float:
    """The x with P(T <= x) = p."""
    if math.isnan(p) or math.isnan(df) or df <= 0.0 or not 0.0 <= p <= 1.0:
        return math.nan
    tail = min(p, 1.0 - p)
    if 0.5 - tail < _CLOSE_ENOUGH:
        return 0.0
    return math.copysign(_t_from_tail(tail, min(float(df), 1e30)) if tail else math.inf, p - 0.5)
