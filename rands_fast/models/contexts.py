"""Any model's systems, read as designs in contexts."""

import dataclasses
from collections.abc import Mapping
from functools import cached_property
from typing import Any

from rands_fast.models.base import (
    Measure,
    Model,
    ModelFacts,
    at_most,
    batch_variances,
    bind,
    brief,
    model_failure,
    model_identity,
)
from rands_fast.support import checks
from rands_fast.support.checks import Array, InputError
from rands_fast.support.contexts import Layout, layout_of


class InContexts(Model):
    """It gives exactly the observations of the model within, by that model's own kernel."""

    def __init__(self, inner: Model, layout: Layout) -> None:
        super().__init__(inner.means, inner.variances, inner.minimize)
        self._inner = inner
        self._layout = layout
        self._independent = inner.facts.independent
        self._varies = inner.facts.varies
        self.contexts = layout.count
        self.designs = inner.k // layout.count
        self.skewness = inner.skewness
        self.asymptotic_variances = inner.asymptotic_variances

    @cached_property
    def facts(self) -> ModelFacts:
        return dataclasses.replace(self._inner.facts, contexts=self._layout)

    @cached_property
    def measures(self) -> Mapping[str, Measure]:
        return self._inner.measures

    def _at_most(self, measure: int, x: float) -> Array | None:
        return at_most(self._inner, measure, x)

    def _batch_variances(self, size: int) -> Array:
        return batch_variances(self._inner, size)

    def _correlations(self) -> Array | None:
        return self._inner.correlations()

    def _bind(self) -> tuple[Any, Any]:
        return bind(self._inner)

    def _bind_blended(self) -> tuple[Any, Any]:
        return bind(self._inner, is_blended=True)

    def _failure(self, state: Any) -> str:
        return model_failure(self._inner, state)

    def _identity(self) -> Any:
        return self.to_dict(), model_identity(self._inner)

    def __repr__(self) -> str:
        shown = (f"{key}={brief(value)}" for key, value in self._shown().items() if value is not None)
        return f"{type(self).__name__}({', '.join(shown)})"

    def _shown(self) -> dict[str, Any]:
        return {"designs": self.designs, **self._parameters}


class Contexts(InContexts):
    """Read a model's k × m systems as k designs in m contexts, design by design. See docs/research/contexts.md.

    Parameters
    ----------
    model : any model. Its system i m + j is design i in context j, and is called a cell.
    contexts : m, the number of contexts
    weights : how much each context counts in PCS_E and EOC. They are scaled to add up to 1, and are by default equal.

    It has `designs` and `contexts`. Its `k`, `means` and `variances` are those of the cells.

    >>> model = rf.Contexts(rf.Normal([1, 0, 0, 0, 1, 1]), contexts=3)
    >>> model.means.reshape(model.designs, model.contexts).argmax(axis=0).tolist()
    [0, 1, 1]
    """

    name = "contexts"

    def __init__(self, model: Model, contexts: int, weights: Any = None) -> None:
        if not isinstance(model, Model):
            raise InputError(f"model must be a model; got {checks.show(model)}")
        if model.facts.contexts:
            raise InputError(f"this {type(model).__name__} model has contexts already")
        layout = layout_of(contexts, weights)
        if model.k % layout.count or model.k < 2 * layout.count:
            raise InputError(
                f"a model in {checks.counted(layout.count, 'context')} needs a system for each design in each context, "
                f"and at least 2 designs: a multiple of {layout.count:,} systems, but this one has {model.k:,}"
            )
        super().__init__(model, layout)
        self._parameters = {"contexts": layout.count, "weights": layout.weights, "model": model}
