"""Models made from other models."""

import math
from typing import Any

import numpy as np

from rands_fast.models import laws, tables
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
    """A new problem in every macro-replication: each system's mean and variance are drawn independently.

    Parameters
    ----------
    k : the number of systems
    means, variances : a frozen `scipy.stats` distribution, text such as ``"norm(0, 1)"``, or fixed values
    lead : if the best leads by less than this, it is moved to lead by this much. Set it to δ to test a PCS guarantee.
    noise : a model with k systems whose standardised output is the noise; by default independent normal
    sampling : ``"direct"`` or ``"bridge"``, as for `Normal`. With `noise`, set it there.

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
    ) -> None:
        k = checks.systems(k)
        inner = Normal(np.zeros(k), sampling=sampling) if noise is None else _model("noise", noise)
        if is_bridge(sampling) and not inner.facts.bridged:
            raise InputError(f"sampling='bridge' needs noise that is Normal(..., sampling='bridge'); got {inner!r}")
        if inner.k != k or inner.facts.varies or not inner.facts.iid or not inner.variances.all():
            raise InputError(
                f"noise must be a model of {k} systems with independent replications and fixed, positive variances"
            )
        self._priors: dict[str, tables.Table] = {}
        shown, expected = dict[str, Any](), dict[str, Any]()
        for name, value in (("means", means), ("variances", variances)):
            if laws.is_distribution(value):
                prior = laws.law(name, value)
                if name == "variances" and prior.least < 0:
                    raise InputError(f"variances must not be negative, but {prior.name} can be")
                self._priors[name] = _prior_table(prior)
                shown[name] = prior.name
                expected[name] = np.full(k, prior.moments[0])
            else:
                shown[name] = expected[name] = checks.per_system(name, value, k)
        super().__init__(inner, expected["means"], expected["variances"], minimize)
        self._varies = True
        self.skewness = inner.skewness
        self._lead = checks.real("lead", lead, 0)
        self._parameters = {**shown, "lead": self._lead or None, "noise": noise}
        self._bridge = inner.facts.bridge
        self._bridged = inner.facts.bridged
        self._from_normals = inner.facts.from_normals and not isinstance(inner, _Wrapper)
        if self._bridged:
            self._parameters["sampling"] = "bridge"

    def _variance_range(self) -> Array | None:
        if "variances" not in self._priors:
            return None
        values = np.maximum(self._priors["variances"](np.r_[-laws.SPAN, np.linspace(-3, 3, 200), laws.SPAN]), 0)
        margin = 1e-6 * float(np.median(values))  # the cubics may stray beyond the ends
        return np.sort(
            np.r_[0.0 if values.min() < 2 * margin else values.min() - margin, values, values.max() + margin]
        )

    def _correlations(self) -> Array | None:
        """Within one instance."""
        return self._inner.correlations()

    def _identity(self) -> Any:
        return super()._identity(), [table.digest() for table in self._priors.values()]

    def _bind_blended(self) -> tuple[Any, Any]:
        return self._bind(is_blended=True)

    def _bind(self, is_blended: bool = False) -> tuple[Any, Any]:
        from rands_kernels.models import instances

        names = list(self._priors)
        return instances.fill, self._state(
            instances.State,
            is_blended,
            priors=tables.pack(list(self._priors.values()) or [tables.Table(np.zeros((1, 4)), True, 0.0)]),
            means_table=names.index("means") if "means" in names else -1,
            variances_table=names.index("variances") if "variances" in names else -1,
            fixed_means=self.means,
            lead=math.copysign(self._lead, -1 if self.minimize else 1),
            scale=self.k,
        )


def _prior_table(prior: laws.Law) -> tables.Table:
    if prior.quantile is None:
        return tables.of_law(prior, 0.0, 1.0)
    low, centre, high = prior.quantile.lower(np.array([0.15, 0.5, 0.85])).tolist()
    table = tables.of_law(prior, centre, high - low)
    return tables.Table(table.rows * (high - low) + [centre, 0, 0, 0], False, table.error)
