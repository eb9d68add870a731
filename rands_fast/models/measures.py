"""Models of several measures, joined from models of one."""

import math
from typing import Any

import numpy as np

from rands_fast.models.base import (
    MOST_MEASURES,
    Measure,
    Model,
    at_most,
    batch_variances,
    bind,
    block_for,
    model_failure,
    model_identity,
)
from rands_fast.models.normal import Normal
from rands_fast.support import checks
from rands_fast.support.checks import Array, InputError


def _blend(measure: int, correlation: float) -> list[float]:
    """That row of the Cholesky factor of a matrix with one correlation. It may be singular."""
    earlier: list[float] = []
    while True:
        explained = math.fsum(weight * weight for weight in earlier)
        own = math.sqrt(max(1 - explained, 0))
        if len(earlier) == measure:
            return [*earlier, own]
        earlier.append((correlation - explained) / own if own > 1e-7 else 0.0)


class Measures(Model):
    """Join models as the measures of one replication, which counts once in REP. The first is the objective.

    `correlation` is that of the normals behind any two measures of one system, and so of the measures themselves if
    they are normal. `minimize` is by default the first model's, whose observations are those that it gives alone.

    >>> model = rf.Measures(cost=rf.Normal([5, 6], minimize=True), wait=rf.Exponential([12, 9], 4))
    >>> model.measures["wait"].means.tolist(), model.sample(3, seed=1, measure="wait").shape
    ([12.0, 9.0], (2, 3))
    """

    name = "measures"

    def __init__(self, *, correlation: float = 0.0, minimize: bool | None = None, **measures: Model) -> None:
        n = checks.whole("the number of measures", len(measures), 1, MOST_MEASURES)
        self._correlation = checks.real("correlation", correlation, -1 / max(n - 1, 1), 1)
        self._parts = measures
        first = next(iter(measures.values()))
        for name, part in measures.items():
            self._require_fit(name, part, first)
        super().__init__(first.means, first.variances, first.minimize if minimize is None else minimize)
        self.skewness = first.skewness
        self.asymptotic_variances = first.asymptotic_variances
        facts = [part.facts for part in measures.values()]
        self._normal = all(each.normal for each in facts)
        self._iid = all(each.iid for each in facts)
        self._independent = all(each.independent for each in facts)
        self._varies = any(each.varies for each in facts)
        self._binary = first.facts.binary
        self._notes = tuple(note for each in facts for note in each.notes)
        self._lead = first.facts.lead if first.facts.varies else float(np.ptp(np.sort(self._merits())[-2:]))
        self._parameters = {"measures": measures, "correlation": self._correlation or None}

    def _merits(self) -> Array:
        return -self.means if self.minimize else self.means

    def _require_fit(self, name: str, part: Any, first: Model) -> None:
        if not isinstance(part, Model):
            raise InputError(f"measure {name} must be a model; got {checks.show(part)}")
        if isinstance(part, Measures):
            raise InputError(f"measure {name} is itself joined from models; give those to one Measures")
        if part.facts.contexts:
            raise InputError(f"measure {name} has contexts, which would be lost here; put Contexts outermost")
        if part.k != first.k:
            raise InputError(f"measure {name} has {part.k} systems, and the first has {first.k}")
        if self._correlation and not part.facts.from_normals:
            raise InputError(
                f"a correlation needs measures that are made from normals one for one, as are Normal without a "
                f"covariance or a bridge, the shaped models and AR1; measure {name} is {part!r}"
            )

    @property
    def _first(self) -> Model:
        return next(iter(self._parts.values()))

    def _measures(self) -> dict[str, Measure]:
        return {name: Measure(part.means, part.variances, part.facts.normal) for name, part in self._parts.items()}

    def _at_most(self, measure: int, x: float) -> Array | None:
        return at_most(list(self._parts.values())[measure], 0, x)

    def _variance_range(self) -> Array | None:
        return self._first.facts.variance_range

    def _batch_variances(self, size: int) -> Array:
        return batch_variances(self._first, size)

    def _correlations(self) -> Array | None:
        return self._first.correlations()

    def _identity(self) -> Any:
        return self.to_dict(), [model_identity(part) for part in self._parts.values()]

    def _failure(self, state: Any) -> str:
        while not state.failed:
            state = state.following
        return model_failure(state.source, state.inner_state)

    def _bind(self) -> tuple[Any, Any]:
        from rands_kernels.models.measures import Part, fill

        state: Any = None
        for m, model in reversed(list(enumerate(self._parts.values()))):
            kernel, inner_state = bind(model, is_blended=bool(self._correlation and m))
            block = block_for(model)
            following = state
            if self._correlation:
                block.blended = m
                block.blend[: m + 1] = _blend(m, self._correlation)
            links = {"again": fill.address, "next": following.address if following else 0}
            state = Part(inner=block, fill=kernel.address, model=inner_state.address, measure=m, **links)
            state.source, state.inner_state, state.following = model, inner_state, following  # keeps them alive
        return fill, state


class Configuration(Measures):
    """Two normal measures of variance 1: the objective x, and y for the constraint y <= 0."""

    def __init__(self, k: int, delta: float, epsilon: float | None = None, *, correlation: float = 0.0) -> None:
        k = checks.systems(k)
        delta = checks.positive("delta", delta)
        epsilon = delta if epsilon is None else checks.positive("epsilon", epsilon)
        x, y = self._pattern(np.arange(k), k // 2)
        super().__init__(x=Normal(x * delta), y=Normal(y * epsilon), correlation=correlation)
        self._parameters = {"delta": delta, "epsilon": epsilon, "correlation": self._correlation or None}

    def _pattern(self, i: Any, b: int) -> tuple[Any, Any]:
        """The means of x over δ, and of y over ε."""
        raise NotImplementedError


class Difficult(Configuration):
    """The difficult configuration of Andradóttir and Kim (2010), for the constraint ``y <= 0``.

    With b = k // 2, the objective x is 0 below b, δ at b and iδ above. y is -ε up to b, and ε above.
    `epsilon` is by default δ, and both measures are normal with variance 1.

    >>> rf.Difficult(k=5, delta=1).measures["y"].means.tolist()
    [-1.0, -1.0, -1.0, 1.0, 1.0]
    """

    name = "difficult"

    def _pattern(self, i: Any, b: int) -> tuple[Any, Any]:
        return np.where(i > b, i, i == b), np.where(i > b, 1, -1)


class Monotone(Configuration):
    """The monotone configuration of Andradóttir and Kim (2010), for the constraint ``y <= 0``.

    The objective x is iδ. With b = k // 2, y is -(b - i + 1)ε up to b, and (i - b)ε above.
    `epsilon` is by default δ, and both measures are normal with variance 1.

    >>> rf.Monotone(k=5, delta=1).measures["y"].means.tolist()
    [-3.0, -2.0, -1.0, 1.0, 2.0]
    """

    name = "monotone"

    def _pattern(self, i: Any, b: int) -> tuple[Any, Any]:
        return i, np.where(i > b, i - b, i - b - 1)
