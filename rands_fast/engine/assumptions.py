"""Which of a procedure's assumptions a model breaks. Breaking them is allowed; the wrong kind of data is not."""

import numpy as np

from rands_fast import goals
from rands_fast.models.base import MOST_MATRIX_SYSTEMS, Model, designs_of
from rands_fast.procedures.base import Procedure
from rands_fast.procedures.facts import BINARY, COMMON, EVEN_NOISE, IID, INDEPENDENT, KNOWN, NORMAL, SPHERICITY
from rands_fast.support.checks import Array, InputError


def require_kind_of_data(procedure: Procedure, model: Model) -> None:
    who = type(procedure).__name__
    what = type(model).__name__
    if BINARY in procedure.facts.assumes and not model.facts.binary:
        raise InputError(f"{who} needs 0/1 output, such as Bernoulli's, which this {what} model does not give")
    if (procedure.facts.goal is goals.LIKELIEST) and model.facts.varies:
        raise InputError(f"{who} needs fixed probabilities of winning, which this {what} model does not have")


def _all_equal(values: Array) -> bool:
    return bool(np.ptp(values) <= 1e-9 * np.max(values))


def _spherical(model: Model) -> bool:
    if model.k == 2 or model.facts.independent:
        return model.k == 2 or (_all_equal(model.variances) and model.facts.variance_range is None)
    correlations = model.correlations() if model.k <= MOST_MATRIX_SYSTEMS else None
    if correlations is None:
        return _all_equal(model.variances)
    sd = np.sqrt(model.variances)
    differences = np.add.outer(model.variances, model.variances) - 2 * correlations * np.outer(sd, sd)
    return _all_equal(differences[np.triu_indices(model.k, 1)])


def broken(assumes: tuple[str, ...], model: Model, given: Array | None, is_normal: bool) -> tuple[str, ...]:
    fixed = model.facts.variance_range is None
    holds = {
        NORMAL: lambda: is_normal,
        INDEPENDENT: lambda: model.facts.independent,
        IID: lambda: model.facts.iid,
        BINARY: lambda: model.facts.binary,
        KNOWN: lambda: given is None or (fixed and np.allclose(given, model.variances, rtol=1e-9, atol=0)),
        COMMON: lambda: fixed and _all_equal(model.variances),
        EVEN_NOISE: lambda: all(map(_all_equal, model.variances.reshape(designs_of(model), -1))),
        SPHERICITY: lambda: _spherical(model),
    }
    return tuple(assumption for assumption in assumes if assumption in holds and not holds[assumption]())


def variances_used(procedure: Procedure, model: Model, given: Array | None) -> tuple[str, ...]:
    """A sentence on which variances a known-variance procedure took, where there is more than one candidate."""
    if KNOWN not in procedure.facts.assumes:
        return ()
    if given is not None:
        return ("Known variances: those given to the procedure, not the model's.",)
    ignored = [
        word
        for word, holds in (("covariances", model.facts.independent), ("autocorrelation", model.facts.iid))
        if not holds
    ]
    return (
        (f"Known variances: the model's marginal variances, ignoring its {' and '.join(ignored)}.",) if ignored else ()
    )
