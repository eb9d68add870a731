"""Models made from other models."""

import math
from typing import Any

import numpy as np

from rands_fast.models import laws, priors
from rands_fast.models.base import Model, batch_variances, bind, block_for, model_failure, model_identity
from rands_fast.models.normal import Normal, is_bridge
from rands_fast.support import checks
from rands_fast.support.checks import Array, InputError

MOST_BATCH = 1_000_000


class _Wrapper(Model):
    def __init__(self, inner: Model, means: Any, variances: Any, minimize: bool) -> None:
        super().__init__(means, variances, minimize)
        self._inner = inner
        self._normal = inner.facts.normal
        self._independent = inner.facts.independent
        self._iid = inner.facts.iid
        self._varies = inner.facts.varies
        self._notes = inner.facts.notes

    def _state(self, struct: Any, is_blended: bool = False, **fields: Any) -> Any:
        fill, inner_state = bind(self._inner, is_blended)
        state = struct(inner=block_for(self._inner), fill=fill.address, model=inner_state.address, **fields)
        state.inner_state = inner_state  # keeps it alive
        return state

    def _failure(self, state: Any) -> str:
        return model_failure(self._inner, state.inner_state)

    def _identity(self) -> Any:
        return self.to_dict(), model_identity(self._inner)


def _model(name: str, value: Any) -> Model:
    if not isinstance(value, Model):
        raise InputError(f"{name} must be a model; got {checks.show(value)}")
    if value.facts.contexts:
        raise InputError(
            f"{name} has contexts, which would be lost here; use a model without, and put Contexts outermost"
        )
    return value


class BatchMeans(_Wrapper):
    """Means of consecutive batches of `size` observations. REP then counts batches.

    >>> rf.BatchMeans(rf.Normal([0.3, 0.0]), size=4).variances.tolist()
    [0.25, 0.25]
    """

    name = "batch-means"

    def __init__(self, model: Model, size: int) -> None:
        model = _model("model", model)
        self._size = checks.whole("size", size, 1, MOST_BATCH)
        super().__init__(model, model.means, batch_variances(model, self._size), model.minimize)
        self.asymptotic_variances = checks.frozen(model.asymptotic_variances / self._size)
        known = model.facts.iid or model.facts.normal or self._size == 1
        self.skewness = checks.frozen(model.skewness / math.sqrt(self._size) if known else np.full(self.k, np.nan))
        self._parameters = {"model": model, "size": self._size}

    def _batch_variances(self, size: int) -> Array:
        return batch_variances(self._inner, size * self._size)

    def _variance_range(self) -> Array | None:
        inner = self._inner.facts.variance_range
        return None if inner is None else inner / self._size

    def _correlations(self) -> Array | None:
        return self._inner.correlations() if self._iid else None

    def _bind(self) -> tuple[Any, Any]:
        from rands_kernels.models import batch_means

        return batch_means.fill, self._state(batch_means.State, size=self._size)


class RandomInstances(_Wrapper):
    """A new problem in every macro-replication: each system's mean and variance are drawn from a prior.

    Parameters
    ----------
    k : the number of systems
    means, variances : a frozen `scipy.stats` distribution, text such as ``"norm(0, 1)"``, or fixed values. For a prior
        of each system's own, a list of those, or a distribution with arrays for parameters, as in
        ``"norm([0, 0.5], [1, 2])"``. The means may also be a `multivariate_normal`.
    lead : if the best leads by less than this, it is moved to lead by this much. Set it to δ to test a PCS guarantee.
    noise : a model with k systems whose standardised output is the noise; by default independent normal
    sampling : ``"direct"`` or ``"bridge"``, as for `Normal`. With `noise`, set it there.
    binary : whether the output is 0 or 1. The means are then chances, with a prior such as ``"beta(2, 5)"``.

    `means` and `variances` of the model are the expectations; `instance` gives one macro-replication's.

    >>> model = rf.RandomInstances(5, means="norm(0, 1)", variances="uniform(1, 2)", lead=0.3)
    >>> means, variances = model.instance(seed=1, macrorep=7)
    >>> bool(np.diff(np.sort(means))[-1] > 0.2999)
    True
    """

    name = "random-instances"

    def __init__(
        self,
        k: int,
        means: Any = "norm(0, 1)",
        variances: Any = 1.0,
        *,
        lead: float = 0.0,
        noise: Model | None = None,
        minimize: bool = False,
        sampling: str = "direct",
        binary: bool = False,
    ) -> None:
        k = checks.systems(k)
        inner = Normal(np.zeros(k), sampling=sampling) if noise is None else _model("noise", noise)
        if is_bridge(sampling) and not inner.facts.bridged:
            raise InputError(f"sampling='bridge' needs noise that is Normal(..., sampling='bridge'); got {inner!r}")
        if inner.k != k or inner.facts.varies or not inner.facts.iid or not inner.variances.all():
            raise InputError(
                f"noise must be a model of {k} systems with independent replications and fixed, positive variances"
            )
        self._binary = checks.flag("binary", binary)
        if self._binary:
            if not np.array_equal(variances, 1) or noise is not None or inner.facts.bridged:
                raise InputError("binary output follows from its means, so leave out variances, noise and sampling")
            self._means = priors.prior_of("the means of binary output", means, k, 0, 1)
            self._variances = priors.fixed(_binary_variances(self._means))
            shown = {"means": self._means.shown, "binary": True}
        else:
            self._means = priors.prior_of("means", means, k)
            self._variances = priors.prior_of("variances", variances, k, 0)
            shown = {"means": self._means.shown, "variances": self._variances.shown}
        super().__init__(inner, self._means.mean, self._variances.mean, minimize)
        self._varies = True
        self._normal &= not self._binary
        self.skewness = checks.frozen(np.full(k, np.nan)) if self._binary else inner.skewness
        self._lead = checks.real("lead", lead, 0, 1) if self._binary else checks.real("lead", lead, 0)
        self._parameters = {**shown, "lead": self._lead or None, "noise": noise}
        self._bridge = None if self._binary else inner.facts.bridge
        self._bridged = inner.facts.bridged
        self._from_normals = inner.facts.from_normals and not (isinstance(inner, _Wrapper) or self._binary)
        if self._bridged:
            self._parameters["sampling"] = "bridge"

    def _variance_range(self) -> Array | None:
        if self._binary:
            return np.linspace(0, 0.25, 200)
        if self._variances.is_fixed:
            return None
        values = np.maximum(self._variances.at(np.r_[-laws.SPAN, np.linspace(-3, 3, 200), laws.SPAN]), 0)
        margin = 1e-6 * float(np.median(values))  # the cubics may stray beyond the ends
        return np.sort(
            np.r_[0.0 if values.min() < 2 * margin else values.min() - margin, values, values.max() + margin]
        )

    def _correlations(self) -> Array | None:
        """Within one instance."""
        return self._inner.correlations()

    def _identity(self) -> Any:
        return super()._identity(), [table.digest() for table in self._means.tabulated + self._variances.tabulated]

    def _bind_blended(self) -> tuple[Any, Any]:
        return self._bind(is_blended=True)

    def _bind(self, is_blended: bool = False) -> tuple[Any, Any]:
        from rands_kernels.models import instances

        return instances.fill_binary if self._binary else instances.fill, self._state(
            instances.State,
            is_blended,
            means=self._means.bind(),
            variances=self._variances.bind(),
            lead=math.copysign(self._lead, -1 if self.minimize else 1),
            scale=self.k,
            z=self.k,
        )


def _binary_variances(p: priors.Prior) -> Array:
    """The expectation of p(1 - p). The last entry is that of a system with no table."""
    spreads = np.array([*(table.moments()[1] for table in p.tabulated), 0.0])
    return np.maximum(p.mean * (1 - p.mean) - spreads[p.table], 0)
