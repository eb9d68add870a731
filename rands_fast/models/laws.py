"""SciPy's distributions, of the older interface and the newer, as the few things that a table needs."""

import ast
import math
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from rands_fast.support import checks
from rands_fast.support.checks import Array, InputError

SPAN = 7.0
"""Tables cover |z| <= SPAN."""
MOST_ATOMS = 1_000_000
_TAIL = 0.5 * math.erfc(SPAN / math.sqrt(2))
_INTEGRATED = ("genhyperbolic", "geninvgauss", "levy_stable", "studentized_range")
"""Their distribution functions are numerical integrals, one for each point."""
_SLOWEST_DENSITY = 2e-3  # seconds for a point; an inversion takes tens of thousands

Quantile = Callable[[Array], Array]


@dataclass(frozen=True)
class Tails:
    """The quantile at Φ(z), for rising z. Each half comes from its own tail, so that neither loses digits."""

    lower: Quantile
    upper: Quantile

    def __call__(self, z: Array) -> Array:
        from scipy.special import ndtr

        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # SciPy struggles far out; the table checks the values
            return np.concatenate([self.lower(ndtr(z[z <= 0])), self.upper(ndtr(-z[z > 0]))])


@dataclass(frozen=True)
class Law:
    name: str
    moments: tuple[float, float, float]  # mean, variance and skewness
    least: float
    most: float
    quantile: Tails | None = None  # if it is continuous
    atoms: tuple[Array, Array, Array] | None = None  # x, P(X <= x) and P(X > x), if it is discrete
    normal: bool = False


def is_distribution(value: Any) -> bool:
    return hasattr(value, "ppf") or hasattr(value, "iccdf") or (isinstance(value, str) and "(" in value)


def is_multivariate_normal(value: Any) -> bool:
    return type(value).__name__ == "multivariate_normal_frozen"


def has_arrays(value: Any) -> bool:
    """Whether it is a frozen distribution with an array among its parameters."""
    return hasattr(value, "dist") and any(map(np.ndim, (*value.args, *value.kwds.values())))


def one_for_each(name: str, frozen: Any, k: int) -> list[str]:
    """Such a distribution, as the text of each system's."""
    named = [("", each) for each in frozen.args] + [(f"{key}=", each) for key, each in frozen.kwds.items()]
    columns = [(key, checks.per_system(f"a parameter of {name}", each, k).tolist()) for key, each in named]
    return [f"{frozen.dist.name}({', '.join(f'{key}{values[i]}' for key, values in columns)})" for i in range(k)]


def _span(name: str, low: float, high: float) -> Array:
    if not high - low < MOST_ATOMS:
        raise InputError(f"{name} spreads over more than {MOST_ATOMS:,} values")
    return np.arange(low, high + 1, dtype=float)


def _generic(family: Any, method: str) -> bool:
    """Whether the family leaves this to SciPy's slow default."""
    owner = next(base for base in type(family).__mro__ if method in vars(base))
    return owner.__name__ in ("rv_generic", "rv_continuous", "rv_discrete")


def _summed(name: str, whole: Any) -> tuple[Array, Array, Array]:
    """From the probabilities. SciPy would add them up afresh for every value."""
    (least, most), reach = whole.support(), 64
    while True:
        low = -reach if least == -math.inf else least
        atoms = _span(name, low, min(most, low + min(2 * reach, MOST_ATOMS - (reach < MOST_ATOMS))))
        chances = whole.pmf(atoms)
        rest = max(0.0, 1 - chances.sum())
        if rest < _TAIL or atoms[-1] == most or (rest < 1e-9 and chances[len(atoms) // 2 :].sum() < _TAIL):
            below, above = np.cumsum(chances), np.append(np.cumsum(chances[:0:-1])[::-1], 0) + rest
            kept = (below >= _TAIL) & (above + chances > _TAIL)
            return atoms[kept], below[kept], above[kept]
        reach *= 2


def _atoms(name: str, frozen: Any) -> tuple[Array, Array, Array]:
    """Found without `loc` and then shifted: SciPy would subtract it again, and round some values into the next."""
    family, keywords = frozen.dist, dict(frozen.kwds)
    shapes, loc = frozen.args[: family.numargs], keywords.pop("loc", (*frozen.args[family.numargs :], 0)[0])
    whole = family(*shapes, **keywords)
    if not hasattr(family, "xk") and _generic(family, "_cdf"):
        atoms, below, above = _summed(name, whole)
    else:
        atoms = family.xk if hasattr(family, "xk") else _span(name, whole.ppf(_TAIL), whole.isf(_TAIL))
        below, above = whole.cdf(atoms), whole.sf(atoms)
    return atoms + float(loc), below, above


def _inverted(name: str, frozen: Any) -> Tails:
    """From the density, once for all points."""
    from scipy.stats.sampling import NumericalInversePolynomial, UNURANError

    domain = frozen.support()
    if frozen.dist.name == "vonmises":  # its density repeats along the whole line
        domain = tuple(frozen.median() + np.array([-np.pi, np.pi]) * _scale(frozen))
    centre, took = float(frozen.median() if _has_no_moments(frozen.dist) else frozen.mean()), math.inf
    for _ in range(5):
        began = time.thread_time()
        frozen.pdf(centre)
        took = min(took, time.thread_time() - began)
    advice = "draw from it in a CustomModel, or resample its values with Empirical"
    if took > _SLOWEST_DENSITY:
        raise InputError(f"SciPy computes the density of {name} too slowly for a table; {advice}")
    try:
        inverse = NumericalInversePolynomial(_Density(frozen.pdf), center=centre, domain=domain, u_resolution=1e-12)
    except (UNURANError, ValueError) as error:
        raise InputError(f"{name} cannot be inverted ({error}); {advice}") from None
    return Tails(inverse.ppf, lambda p: inverse.ppf(1 - p))


@dataclass
class _Density:
    pdf: Callable[[float], float]


def _scale(frozen: Any) -> float:
    return float(frozen.kwds.get("scale", (*frozen.args[frozen.dist.numargs + 1 :], 1.0)[0]))


def _has_no_moments(family: Any) -> bool:
    return _generic(family, "_stats") and _generic(family, "_munp")


def _moments(quantile: Quantile) -> tuple[float, float, float]:
    """A variance that the far tails still add to counts as infinite."""
    z = np.linspace(-SPAN, SPAN, 2801)
    x, weights = quantile(z), np.exp(-z * z / 2) / np.exp(-z * z / 2).sum()
    mean = math.fsum(weights * x)
    squares = weights * (x - mean) ** 2
    variance = math.fsum(squares)
    if squares[np.abs(z) > 5.5].sum() > 0.01 * variance:
        return mean, math.inf, math.nan
    return mean, variance, math.fsum(squares * (x - mean)) / variance**1.5


def _described(frozen: Any) -> str:
    arguments = [*map(str, frozen.args), *(f"{key}={value}" for key, value in frozen.kwds.items())]
    return f"{frozen.dist.name}({', '.join(arguments)})"


def _of_frozen(frozen: Any) -> Law:
    family, name = frozen.dist, _described(frozen)
    least, most = map(float, frozen.support())
    quantile = atoms = None
    if hasattr(family, "pmf"):
        atoms = _atoms(name, frozen)
    elif (
        _generic(family, "_ppf")
        and not _generic(family, "_pdf")
        and (_generic(family, "_cdf") or _has_no_moments(family) or family.name in _INTEGRATED)
    ):
        quantile = _inverted(name, frozen)
        if _has_no_moments(family):
            return Law(name, _moments(quantile), least, most, quantile)
    else:
        quantile = Tails(frozen.ppf, frozen.isf)
    mean, variance, skewness = map(float, frozen.stats("mvs"))
    return Law(name, (mean, variance, skewness), least, most, quantile, atoms, family.name == "norm")


def _of_variable(variable: Any) -> Law:
    name = " ".join(str(variable).split())
    least, most = map(float, variable.support())
    moments = float(variable.mean()), float(variable.variance()), float(variable.skewness())
    kinds = {base.__name__ for base in type(variable).__mro__}
    if "DiscreteDistribution" not in kinds:
        return Law(name, moments, least, most, Tails(variable.icdf, variable.iccdf), normal="Normal" in kinds)
    atoms = _span(name, variable.icdf(_TAIL), variable.iccdf(_TAIL))
    return Law(name, moments, least, most, atoms=(atoms, variable.cdf(atoms), variable.ccdf(atoms)))


def _parsed(name: str, text: str) -> Any:
    from scipy import stats

    call = ast.parse(text.strip(), mode="eval").body
    if not (isinstance(call, ast.Call) and isinstance(call.func, ast.Name)):
        raise ValueError
    names = [key for key in dir(stats) if isinstance(getattr(stats, key), stats.rv_continuous | stats.rv_discrete)]
    family = checks.choice(name, call.func.id, [*names, "multivariate_normal"])
    keywords = {str(keyword.arg): _numbers(keyword.value) for keyword in call.keywords}
    if family == "multivariate_normal":
        keywords["allow_singular"] = True
    return getattr(stats, family)(*map(_numbers, call.args), **keywords)


def _numbers(node: ast.expr) -> Any:
    value = ast.literal_eval(node)
    return np.array(value, float) if isinstance(value, list) else float(value)


def _refusal(name: str, value: Any) -> InputError:
    return InputError(
        f'{name} must be a frozen scipy.stats distribution with valid parameters, or text such as "gamma(2)"; '
        f"got {_described(value) if hasattr(value, 'dist') else checks.show(value)}"
    )


def parsed(name: str, text: str) -> Any:
    """The frozen distribution. Its parameters may be lists."""
    try:
        return _parsed(name, text)
    except InputError:
        raise
    except (SyntaxError, ValueError, TypeError):
        raise _refusal(name, text) from None


def law(name: str, value: Any) -> Law:
    """From a scipy.stats distribution, or from text such as "weibull_min(1.5, scale=2)"."""
    from scipy import stats

    families = stats.rv_continuous | stats.rv_discrete
    try:
        if isinstance(value, str):
            value = _parsed(name, value)
        elif isinstance(value, families):
            value = value()
        newer, least = hasattr(value, "iccdf"), value.support()[0]
        if not (newer or isinstance(value.dist, families)) or np.ndim(least) or math.isnan(least):
            raise ValueError
    except InputError:
        raise
    except (SyntaxError, ValueError, TypeError, AttributeError):
        raise _refusal(name, value) from None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        return _of_variable(value) if newer else _of_frozen(value)
