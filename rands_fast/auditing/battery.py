"""The configurations on which `audit` tries a procedure. All lie where the procedure makes its promise."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from rands_fast import configs, goals
from rands_fast.auditing import contexts
from rands_fast.models.base import Model
from rands_fast.models.discrete import Bernoulli, Multinomial
from rands_fast.models.measures import Difficult, Measures
from rands_fast.models.normal import Normal
from rands_fast.models.shaped import Exponential
from rands_fast.models.steady_state import AR1
from rands_fast.procedures.base import constraints_of, terms_of
from rands_fast.procedures.counts.avc import AVC
from rands_fast.procedures.counts.bernoulli_difference import BernoulliDifference
from rands_fast.procedures.counts.bernoulli_relative_risk import BernoulliRelativeRisk
from rands_fast.procedures.counts.bernoulli_walk import BernoulliWalk
from rands_fast.procedures.facts import BINARY, COMMON, SPHERICITY, WITHOUT_DELTA
from rands_fast.support.checks import Array, InputError
from rands_fast.support.constraints import Constraint, event_of, measure_in

STRESSES = ("skew", "crn", "autocorrelation")
_PAPER_DELTA = 0.3
LEAST_RATIO, GREATEST_RATIO = 0.03, 0.3
"""Of δ/σ, unless another is asked for. Below, runs take too long; above, they end in their first stage."""
_SHRINKING_LEADS = (1.0, 0.5, 0.25)  # in standard deviations
_STEP_OF_A_CHANCE = 0.02  # from its limit, where it has no tolerance
_FURTHEST_BEHIND = 3  # in the search, in multiples of δ


def on_counts(procedure: Any) -> bool:
    return bool((procedure.facts.goal is goals.LIKELIEST) or BINARY in procedure.facts.assumes)


def is_searchable(procedure: Any) -> bool:
    return not (on_counts(procedure) or terms_of(procedure).aims or procedure.facts.goal.needs_contexts)


def _delta(procedure: Any) -> float:
    return terms_of(procedure).delta or _PAPER_DELTA


def _is_for_any_means(procedure: Any) -> bool:
    return procedure.facts.promise.measure in ("pgs", "earned_true")


def _ratio(delta: float, asked: float | None) -> float:
    """δ/σ. Unless one is asked for, σ is as near to 1 as the range allows."""
    return asked or min(max(delta, LEAST_RATIO), GREATEST_RATIO)


def _variance(delta: float, asked: float | None) -> float:
    return (delta / _ratio(delta, asked)) ** 2


def least_ratio(procedure: Any, asked: float | None) -> float:
    """Over the objective, the constraints and the aims."""
    tolerances = (row.tolerance or _PAPER_DELTA for row in terms_of(procedure).rows)
    return _ratio(min([_delta(procedure), *tolerances]), asked)


def _common_variance(procedure: Any) -> bool:
    return bool({COMMON, SPHERICITY} & set(procedure.facts.assumes))


def _slippage(procedure: Any, k: int, best: int = 0) -> Array:
    """The best leads by δ. For a subset any lead counts, and a standard must be beaten."""
    terms = terms_of(procedure)
    means = np.full(k, terms.standard_value or 0.0)
    if best == terms.standard:
        best = (best + 1) % k
    lead = (
        1e-9 * _variance(_delta(procedure), None) ** 0.5
        if procedure.facts.goal is goals.SUBSET
        else terms_of(procedure).delta
    )
    means[best] += lead or _PAPER_DELTA
    if terms.m:
        means[np.argsort(-means, kind="stable")[: terms.m]] = means[best]
    return means


def _count_cases(procedure: Any, k: int) -> Iterator[tuple[str, Model]]:
    def slipped(best: float, others: float) -> Array:
        return np.r_[best, np.full(k - 1, others)]

    if isinstance(procedure, AVC):  # the largest of Gumbel variates is i with probability in proportion to exp(mean)
        from rands_fast.models.shaped import Distribution

        yield "Gumbel, ratio theta", Distribution("gumbel_r()", slipped(np.log(procedure.theta), 0))
    elif procedure.facts.goal is goals.LIKELIEST:
        yield "ratio theta", Multinomial(slipped(procedure.theta, 1) / (procedure.theta + k - 1))
    elif procedure.facts.promise in WITHOUT_DELTA or _is_for_any_means(procedure):
        delta = terms_of(procedure).delta
        for p, lead in itertools.product((0.5, 0.95), [delta] if delta else (0.4, 0.2, 0.1)):
            rival = max(p - lead, 0)
            yield f"p = {p:g} against {rival:.3g}", Bernoulli(np.where(_slippage(procedure, k) > 0, p, rival))
    else:
        least = terms_of(procedure).delta or (procedure.floor if isinstance(procedure, BernoulliRelativeRisk) else 0.1)
        for p in least + (1 - least) * np.array([0, 0.5, 0.9]):
            if isinstance(procedure, BernoulliDifference):
                rival = p - procedure.delta
            else:
                rival = (
                    p / (p + procedure.theta * (1 - p)) if isinstance(procedure, BernoulliWalk) else p / procedure.theta
                )
            yield f"p = {p:.3g} against {rival:.3g}", Bernoulli(slipped(p, rival))


def _measure(row: Constraint, steps: Array, ratio: float | None) -> Model:
    """Each system is so many tolerances on the right side of the limit. For an aim, those are its δ."""
    from scipy.special import ndtri

    event = event_of(row.measure)
    if event is None:
        step = row.tolerance or _PAPER_DELTA
        return Normal(row.limit + row.sign * step * steps, _variance(step, ratio))
    chances = np.clip((row.limit or 0.5) + row.sign * (row.tolerance or _STEP_OF_A_CHANCE) * steps, 1e-9, 1 - 1e-9)
    return Normal(event.threshold + event.side * ndtri(chances)) if event.relation else Bernoulli(chances)


def _front_cases(procedure: Any, k: int, ratio: float | None) -> Iterator[tuple[str, Model]]:
    aims = terms_of(procedure).aims
    place = np.arange(k)
    steps = {
        "one is delta ahead on all aims": [place == 0 for _ in aims],
        "for each aim, one is delta ahead": [place == d % k for d in range(len(aims))],
        "all on the front, delta apart": [(-1) ** d * (place - k / 2) for d in range(len(aims))],
        "a front within 2 delta": [(-1) ** d * np.linspace(-1, 1, k) for d in range(len(aims))],
    }
    for words, each in steps.items():
        parts: dict[str, Any] = {
            measure_in(aim.measure): _measure(aim, 1.0 * own, ratio) for aim, own in zip(aims, each, strict=True)
        }
        for limit in constraints_of(procedure):  # the first system is unacceptable
            parts.setdefault(measure_in(limit.measure), _measure(limit, np.where(place == 0, -1.0, 1.0), ratio))
        yield words, Measures(**parts)


def _with_constraints(
    procedure: Any, objective: Model, unacceptable: Any, ratio: float | None, correlation: float = 0.0
) -> Model:
    """Every mean is one tolerance from a limit. The marked systems break the constraints in turn, one each."""
    constraints = constraints_of(procedure)
    parts: dict[str, Model] = {}
    for c, constraint in reversed(list(enumerate(constraints))):
        breaks = unacceptable & (np.arange(objective.k) % len(constraints) == c)
        name = measure_in(constraint.measure)
        part = _measure(constraint, np.where(breaks, -1, 1), ratio)
        if name in parts and isinstance(part, Normal):  # the other side of a band
            part = Normal(np.where(breaks, part.means, parts[name].means), part.variances)
        parts[name] = part
    name = "objective" if "objective" not in parts else "_".join(parts) + "_"
    return Measures(**{name: objective} | parts, correlation=max(correlation, -1 / len(parts)), minimize=False)


def cases(procedure: Any, k: int, stress: Sequence[str], ratio: float | None = None) -> Iterator[tuple[str, Model]]:
    if procedure.facts.goal.needs_contexts:
        yield from contexts.cases(k, _delta(procedure), _variance(_delta(procedure), ratio), stress)
        return
    if terms_of(procedure).aims:
        if stress:
            raise InputError("stress applies to procedures with one objective")
        yield from _front_cases(procedure, k, ratio)
        return
    if not constraints_of(procedure):
        yield from _unconstrained_cases(procedure, k, stress, ratio)
        return
    for words, model in _unconstrained_cases(procedure, k, stress, ratio):
        yield f"{words}, all desirable", _with_constraints(procedure, model, False, ratio)
    means = Difficult(k, _delta(procedure)).means
    beyond = np.arange(k) > k // 2
    objective = Normal(means, _variance(_delta(procedure), ratio))
    for correlation in (0.0, 0.7, -0.7):
        model = _with_constraints(procedure, objective, beyond, ratio, correlation)
        yield f"difficult, correlation {correlation:g}", model
    yield "only the worst is desirable", _with_constraints(procedure, objective, np.arange(k) > 0, ratio)
    yield "all unacceptable", _with_constraints(procedure, objective, True, ratio)


def _unconstrained_cases(
    procedure: Any, k: int, stress: Sequence[str], ratio: float | None
) -> Iterator[tuple[str, Model]]:
    if on_counts(procedure):
        if stress or ratio:
            what = "stress" if stress else "ratio"
            raise InputError(f"{what} applies to procedures on means, and {type(procedure).__name__} works on counts")
        yield from _count_cases(procedure, k)
        return
    means = _slippage(procedure, k)
    delta = _delta(procedure)
    unit = _variance(delta, ratio)
    for pattern in ("equal",) if _common_variance(procedure) else ("equal", "inc", "dec"):
        yield f"SC-{pattern.upper()}", Normal(means, unit * configs.variances(pattern, k, _ratio(delta, ratio)))
    if procedure.facts.promise in WITHOUT_DELTA:
        for lead in _SHRINKING_LEADS:
            yield f"SC, a lead of {lead:g}", Normal(means * lead / _PAPER_DELTA)
    if _is_for_any_means(procedure) and k > 2:
        place = np.arange(k)
        yield (
            "half nearly best, half delta behind",
            Normal(np.where(place < k / 2, -0.01 * place / k, -1) * delta, unit),
        )
        yield "means spread evenly over 2 delta", Normal(np.linspace(0, -2 * delta, k), unit)
        crowded = np.where(place < max(2, k / 10), -0.9 * (place > 0), -1) * delta
        yield "crowded, with a noisy best", Normal(crowded, np.where(place, 0.25, 4) * unit)
    if terms_of(procedure).has_standard:
        yield "all equal to the standard", Normal(np.full(k, means.min()), unit)
    if "skew" in stress:
        for own, others in (("right", "right"), ("left", "left"), ("right", "left")):
            skew = np.where(means == means.max(), own, others).tolist()
            yield f"exponential, best skewed {own}, others {others}", Exponential(means, unit, skew=skew)
    if "crn" in stress:
        yield "CRN, correlation 0.5", Normal(means, unit, correlation=0.5)
    if "autocorrelation" in stress:
        yield "AR(1), phi 0.5", AR1(means, unit, phi=0.5)


def search_bounds(procedure: Any, ratios: Sequence[float | None]) -> tuple[tuple[float, float], ...]:
    """The largest variance runs from far below that of the greatest δ/σ to well above that of the least."""
    audited = [_ratio(_delta(procedure), ratio) for ratio in ratios]
    quietest = 2 * math.log(GREATEST_RATIO / max(*audited, GREATEST_RATIO)) - 3
    noisiest = 2 * math.log(GREATEST_RATIO / min(audited)) + 1.5
    return (0, 1), (quietest, noisiest), (-3.5, 3.5), (0, 3.5), (0, 2), (0, _FURTHEST_BEHIND), (0, 1)


def searched_case(procedure: Any, ks: Sequence[int], point: Sequence[float], ratio: float | None) -> tuple[str, Model]:
    """A point within `search_bounds` sets: k; the largest variance, the best's against the others' and their spread,
    all as logarithms; the share of rivals at exactly δ; how much further behind the rest are; and the best's place in
    the list. `ratio` is for the constraints.
    """
    size, scale, own, spread, close, behind, place = point
    k = ks[min(int(size * len(ks)), len(ks) - 1)]
    unit = _variance(_delta(procedure), GREATEST_RATIO)
    means = _slippage(procedure, k, min(int(place * k), k - 1))
    best = int(means.argmax())
    log_variances = np.zeros(k)
    rivals = np.flatnonzero(np.arange(k) != best)
    if not _common_variance(procedure):
        log_variances[best] = own
        log_variances[rivals] = np.linspace(-spread, spread, k - 1) / 2
    near = min(k - 1, max(1, round(close * (k - 1))))
    means[rivals[near:]] -= behind * _PAPER_DELTA * unit**0.5
    if _is_for_any_means(procedure):  # those further behind come within δ instead, as far as right up to the best
        means[rivals[near:]] = means[best] - _delta(procedure) * behind / _FURTHEST_BEHIND
    variances = unit * np.exp(scale + log_variances - log_variances.max())
    words = (
        f"worst found: best's variance {variances[best]:.3g}, others "
        f"{variances[rivals[0]]:.3g} to {variances[rivals[-1]]:.3g}"
    )
    if not constraints_of(procedure):
        return f"{words}, {near} close", Normal(means, variances)
    unacceptable = np.isin(np.arange(k), rivals[near:])  # the rest are then ahead
    means[unacceptable] = means[best] + behind * _PAPER_DELTA * unit**0.5
    model = _with_constraints(procedure, Normal(means, variances), unacceptable, ratio)
    return f"{words}, {near} desirable rivals", model
