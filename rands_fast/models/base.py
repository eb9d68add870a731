"""What every model is. Other layers know its true values, its `facts` and the functions at the end of this file."""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from rands_fast.support import checks
from rands_fast.support.checks import Array, InputError
from rands_fast.support.constraints import Event
from rands_fast.support.contexts import Layout

MOST_SAMPLE_VALUES = 500_000_000
MOST_MATRIX_SYSTEMS = 5_000
MOST_MEASURES = 64


def plain(value: Any) -> Any:
    """A parameter as JSON can hold it. Tables are recorded by shape and digest."""
    if isinstance(value, np.ndarray) and value.ndim > 1 and value.size > 10_000:
        return {"shape": list(value.shape), "sha256": hashlib.sha256(value.tobytes()).hexdigest()}
    if isinstance(value, np.ndarray | tuple):
        return np.asarray(value).tolist()
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, Model):
        return value.to_dict()
    return getattr(value, "__qualname__", value) if callable(value) else value


def brief(value: Any) -> str:
    """A parameter in a few characters."""
    if isinstance(value, np.ndarray | tuple | list):
        if np.ndim(value) > 1:
            return f"<{' x '.join(map(str, np.shape(value)))} table>"
        items = [brief(item) for item in (value if len(value) <= 5 else (*value[:3], value[-1]))]
        return f"[{', '.join(items if len(value) <= 5 else [*items[:3], '...', items[3]])}]"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{key}: {brief(item)}' for key, item in value.items())}}}"
    if isinstance(value, float):
        return f"{value:.10g}" if abs(value) > 1e4 else f"{value:.6g}"
    return str(plain(value)) if callable(value) else repr(value)


@dataclass(frozen=True)
class ModelFacts:
    """Which of the procedures' assumptions a model meets, and what kind of data it gives."""

    normal: bool
    independent: bool  # whether the systems are
    iid: bool
    binary: bool
    varies: bool  # whether the true values change between macro-replications ...
    lead: float  # ... in which the best then leads by at least this ...
    variance_range: Array | None  # ... and these sorted values span the variances, if they change too
    bridge: float | None  # if its sums can be drawn coarse to fine, the correlation of every pair
    bridged: bool  # whether they are
    notes: tuple[str, ...]
    from_normals: bool  # whether it transforms normals, which another measure's can be blended into
    contexts: Layout | None = None  # if its systems are designs in contexts


@dataclass(frozen=True, eq=False)
class Measure:
    """The true values of one measure, by system."""

    means: Array
    variances: Array
    is_normal: bool = False


class Model:
    """The base of all models. Not for subclassing: see `CustomModel`.

    Attributes
    ----------
    k : int
    means, variances, skewness : arrays of length k
        True values of one observation. A skewness that does not exist or is not known is NaN.
    asymptotic_variances : array of length k
        The limit of n times the variance of a mean of n observations.
    minimize : bool
        Whether smaller is better.
    measures : dict
        Where a replication gives named measures, each one's `means` and `variances`. The first is the objective.
    """

    name: ClassVar[str]
    # What a subclass sets, for `facts`.
    _normal = False
    _independent = True
    _iid = True
    _binary = False
    _varies = False
    _lead = 0.0
    _bridge: float | None = None
    _bridged = False
    _from_normals = False
    _notes: tuple[str, ...] = ()

    def __init__(self, means: Any, variances: Any, minimize: bool) -> None:
        self.means: Array = checks.per_system("means", means)
        self.k = len(self.means)
        self.variances: Array = checks.variances(variances, self.k)
        self.minimize = checks.flag("minimize", minimize)
        self.asymptotic_variances = self.variances
        self.skewness: Array = checks.frozen(np.zeros(self.k))
        self._parameters: dict[str, Any] = {"means": self.means, "variances": self.variances}

    @cached_property
    def facts(self) -> ModelFacts:
        """Whether it is `normal`, `independent`, `iid`, `binary` and so on."""
        kind = self._normal, self._independent, self._iid, self._binary
        changing = self._varies, self._lead, self._variance_range()
        return ModelFacts(*kind, *changing, self._bridge, self._bridged, self._notes, self._from_normals)

    @cached_property
    def measures(self) -> Mapping[str, Measure]:
        return self._measures()

    @cached_property
    def _negated_means(self) -> Array:
        return checks.frozen(-1.0 * self.means)

    def _measures(self) -> dict[str, Measure]:
        return {}

    def _at_most(self, measure: int, x: float) -> Array | None:
        """Each system's probability that the measure of that number is at most x, where that is known."""
        from scipy.special import ndtr

        if measure or self._varies or not (self._normal or self._binary):
            return None
        if self._binary:
            return (1 - self.means) * (x >= 0) + self.means * (x >= 1)
        steps = np.where(x >= self.means, np.inf, -np.inf)
        return np.asarray(ndtr(np.divide(x - self.means, np.sqrt(self.variances), out=steps, where=self.variances > 0)))

    def _bind(self) -> tuple[Any, Any]:
        """The fill kernel, and a new state for one thread."""
        raise NotImplementedError

    def _bind_blended(self) -> tuple[Any, Any]:
        """The same, for a block that has other measures' normals blended in."""
        return self._bind()

    def _failure(self, state: Any) -> str:
        """Why the kernel failed."""
        return f"the kernel of {self!r} failed"

    def _identity(self) -> Any:
        """Everything besides the package's own code that decides the output."""
        return self.to_dict()

    def _variance_range(self) -> Array | None:
        """Sorted values that span the variances, if those change between macro-replications."""
        return None

    def _batch_variances(self, size: int) -> Array:
        return self.variances / size

    def _correlations(self) -> Array | None:
        return None

    def correlations(self) -> Array | None:
        """The true k × k correlations between systems within a replication, or None where no formula gives them."""
        checks.whole("k, for a matrix of correlations,", self.k, 2, MOST_MATRIX_SYSTEMS)
        matrix = np.eye(self.k) if self._independent else self._correlations()
        if matrix is not None:
            matrix = np.where(np.outer(self.variances > 0, self.variances > 0), matrix, 0.0)
            np.fill_diagonal(matrix, 1.0)
        return matrix

    def _draw(self, block: Any, tiles: int, measure: int = 0, systems: Any = None) -> Array:
        from rands_kernels.base.jit import FAILED
        from rands_kernels.models.sample import Request, sample

        (fill, state) = self._bind()
        systems = np.arange(self.k) if systems is None else systems
        out = (len(systems), 8 * tiles)
        request = Request(fill=fill.address, model=state.address, systems=systems, measure=measure, out=out)
        if sample(block, request) == FAILED:
            raise InputError(self._failure(state))
        return request.out

    def _block(self, seed: int = 0, macrorep: int = 0, measure: int = 0) -> Any:
        block = block_for(self, further=measure)
        seed, block.macrorep = stream(seed, macrorep)
        block.seed = signed(seed)
        return block

    def sample(self, n: int, seed: int, macrorep: int = 0, *, measure: str | None = None) -> Array:
        """The first n observations of each system, shape (k, n), exactly as that macro-replication sees them."""
        n = checks.whole(f"n, with k = {self.k},", n, 0, MOST_SAMPLE_VALUES // self.k)
        m = 0 if measure is None else number_of_measure(self, measure)
        return np.ascontiguousarray(self._draw(self._block(seed, macrorep, m), -(-n // 8), m)[:, :n])

    def instance(self, seed: int, macrorep: int = 0) -> tuple[Array, Array]:
        """The true means and variances in one macro-replication. They change only in `RandomInstances`."""
        block = self._block(seed, macrorep, 0)
        if self._varies:
            self._draw(block, 0)
        return block.means, block.variances

    def to_dict(self) -> dict[str, Any]:
        parameters = {key: plain(value) for key, value in self._parameters.items()}
        return {"name": self.name, "k": self.k, **parameters, "minimize": self.minimize}

    def __repr__(self) -> str:
        shown = {"k": self.k, **self._parameters, "minimize": self.minimize}
        arguments = (
            f"{key}={brief(value)}" for key, value in shown.items() if value is not None and value is not False
        )
        return f"{type(self).__name__}({', '.join(arguments)})"


def signed(seed: int) -> int:
    """The seed's 64 bits as kernels hold them."""
    return seed - 2**64 if seed >= 2**63 else seed


def stream(seed: Any, macrorep: Any) -> tuple[int, int]:
    return checks.whole("seed", seed, 0, 2**64 - 1), checks.whole("macrorep", macrorep, 0, checks.MOST_MACROREPS - 1)


def coupling(crn: Any) -> float:
    """The correlation of the normals that drive different systems: `crn` is a switch, or that correlation itself."""
    return float(crn) if isinstance(crn, bool | np.bool_) else checks.real("crn", crn, 0, 1)


def designs_of(model: Model) -> int:
    """How many there are to choose from. In contexts, each is several systems."""
    return model.k // model.facts.contexts.count if model.facts.contexts else model.k


def merits_of(model: Model, minimize: bool) -> Array:
    """Its means, with larger being better. All the points of a curve share them."""
    return model._negated_means if minimize else model.means


def bind(model: Model, is_blended: bool = False) -> tuple[Any, Any]:
    """Its fill kernel, and a new state for one thread."""
    return model._bind_blended() if is_blended else model._bind()


def block_for(model: Model, out: Array | None = None, variances: Array | None = None, further: int = 0) -> Any:
    """A request for the first measure and so many further ones. Variances that change are written into `variances`."""
    from rands_kernels.streams.block import new_block

    means = np.array([each.means for each in model.measures.values()][1 : further + 1]) if further else None
    variances = model.variances.copy() if variances is None else variances
    return new_block(model.means.copy(), variances, model._varies, out, means)


def number_of_measure(model: Model, name: str) -> int:
    if not model.measures:
        raise InputError(
            f"this {type(model).__name__} model has one measure, without a name, so none called {checks.show(name)}; "
            "join models with Measures, or use the model difficult or monotone"
        )
    found = checks.matching(name, model.measures)
    if found is None:
        raise InputError(f"the model has no measure {checks.show(name)}; it has {', '.join(map(repr, model.measures))}")
    return list(model.measures).index(found)


def at_most(model: Model, measure: int, x: float) -> Array | None:
    return model._at_most(measure, x)


def chances_of(model: Model, event: Event) -> Array:
    """Each system's true probability of it."""
    measure = number_of_measure(model, event.measure)

    def up_to(x: float) -> Array:
        found = at_most(model, measure, x)
        if found is None:
            raise InputError(
                f"the true {event} is not known for this {type(model).__name__} model, so no answer could be judged; "
                "use a normal, shaped, 0/1 or empirical measure"
            )
        return found

    def below(x: float) -> Array:
        return up_to(math.nextafter(x, -math.inf))

    if not event.relation and np.any(below(0) + (below(1) - up_to(0)) + (1 - up_to(1)) > 1e-9):
        raise InputError(f"{event} needs a measure that is 0 or 1; or compare it, as in P({event.measure} <= 20)")
    return up_to(event.edge) if event.side < 0 else 1 - below(event.edge)


def model_failure(model: Model, state: Any) -> str:
    return model._failure(state)


def model_identity(model: Model) -> Any:
    return model._identity()


def batch_variances(model: Model, size: int) -> Array:
    return model._batch_variances(size)
