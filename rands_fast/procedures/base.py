"""What every procedure is: a frozen specification that turns a problem into a plan for its kernel."""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from rands_fast import _checks
from rands_fast._checks import Array, InputError
from rands_fast.constants.means import MOST_N0
from rands_fast.models.base import brief, plain

NORMAL = "normal output"
INDEPENDENT = "independent systems"
IID = "independent replications"
KNOWN = "known variances"
COMMON = "a common variance"
SPHERICITY = "equal variances of differences"
BINARY = "0/1 output"

BEST = "selects the best system with probability at least {pcs} if it leads by {delta} or more"
GOOD = "selects a system less than {delta} below the best with probability at least {pcs}, whatever the means"


@dataclass(frozen=True)
class Facts:
    """A procedure's row in the catalogue."""

    family: str
    guarantee: str  # proven, asymptotic or empirical
    assumes: tuple[str, ...]
    source: str
    promise: str = BEST
    measure: str | None = "pcs"  # the estimate that is promised to reach 1 - α


@dataclass(frozen=True)
class Problem:
    k: int
    sign: float  # -1 to minimise
    variances: Array | None  # those taken as known
    merits: Array | None = None  # true values, larger being better; a real selection has none
    variance_range: Array | None = None  # sorted, if the variances change between macro-replications
    varies: bool = False
    shared: bool = False  # whether the systems share random numbers

    @property
    def known(self) -> Array:
        """The known variances, or values that span them."""
        if self.variances is None:
            raise InputError(
                "this procedure needs known variances: pass variances= (--known-variances), "
                "or choose one that estimates them"
            )
        return self.variances if self.variance_range is None else self.variance_range


@dataclass(frozen=True)
class Leap:
    """How a race leaps on a bridged model."""

    mark: Any
    race: Callable[[Any], Any]  # finds the race in the procedure's state
    triples: int  # observations of each system from which that makes it three times as fast, as measured
    start: int = 16  # stages that it must see singly, or in which leaps do not pay


@dataclass(frozen=True)
class Plan:
    kernel: Any
    new_state: Callable[[], Any]
    first: int  # observations taken before any decision
    memory: float = 0  # bytes for one thread, beyond what all procedures need
    cap: float = _checks.MOST_OBSERVATIONS  # the default for max_observations
    subset: bool = False
    all_kept: bool = False  # whether every member of that subset must be among the best
    mcb: bool = False
    standard: int = -1
    known_standard: float | None = None  # if so, it is system number k
    guarantee: str | None = None  # where the problem weakens the procedure's own
    also_assumes: tuple[str, ...] = ()  # where it needs more than the procedure does in general
    limit: str | None = None  # what else, besides max_observations, truncates a run
    notes: tuple[str, ...] = ()
    bounds: Callable[[Any], tuple[float, float, float]] | None = None
    """From the state at any time after the first stage: below the selected mean, above the best, and the δ earned."""
    leap: Leap | None = None
    singly: int | None = None  # if it needs only the sums of a few stages, the observations that it sees before those


def option(default: Any, check: Callable[[str, Any], Any], help: str, *, added_later: bool = False) -> Any:
    """A parameter, with its check and its line in `--help`.

    One that is `added_later` than its procedure was released is no part of a sheet's check while it has its default.
    """
    return field(default=default, metadata={"check": check, "help": help, "added_later": added_later})


def as_first_released(procedure: "Procedure") -> dict[str, Any]:
    """`to_dict` without the later parameters that are at their defaults."""
    unset = {
        parameter.name
        for parameter in dataclasses.fields(procedure)
        if parameter.metadata["added_later"] and getattr(procedure, parameter.name) == parameter.default
    }
    return {key: value for key, value in procedure.to_dict().items() if key not in unset}


REQUIRED: Any = dataclasses.MISSING


def count(low: int, high: int = _checks.MOST_OBSERVATIONS) -> Callable[[str, Any], int]:
    return lambda name, value: _checks.whole(name, value, low, high)


def first_stage(default: Any = 20, low: int = 2) -> Any:
    return option(default, count(low, MOST_N0), "Observations of each system in the first stage.")


def _alpha(name: str, value: Any) -> float:
    try:
        return _checks.real(name, value, 1e-12, 1, ends="[)")
    except InputError:
        raise InputError(f"alpha must be in (0, 1 - 1/k), and at least 1e-12; got {_checks.show(value)}") from None


def _variances(name: str, value: Any) -> float | tuple[float, ...]:
    if _checks.floats(name, value).ndim == 0:
        return float(_checks.variances(value, 1)[0])
    return tuple(_checks.variances(value, None).tolist())


def known_variances() -> Any:
    return option(None, _variances, "The variances taken as known; in a simulation, by default the model's.")


def optional_delta() -> Any:
    return option(None, _checks.positive, "Indifference zone; here it only defines a good selection for PGS.")


@dataclass(frozen=True, kw_only=True, repr=False)
class Procedure:
    """The base of all procedures. Not for subclassing: see `EliminationRule` and `CustomProcedure`."""

    name: ClassVar[str]
    _facts: ClassVar[Facts]
    _likeliest: ClassVar[bool] = False  # whether the best is the likeliest winner, not the best mean

    alpha: float = option(0.05, _alpha, "One minus the promised probability of correct selection.")

    def __post_init__(self) -> None:
        for parameter in dataclasses.fields(self):
            value = getattr(self, parameter.name)
            if value is not None or parameter.default is not None:
                object.__setattr__(self, parameter.name, parameter.metadata["check"](parameter.name, value))

    @property
    def guarantee(self) -> str:
        """``"proven"``, ``"asymptotic"`` or ``"empirical"``."""
        return self._facts.guarantee

    def _plan(self, problem: Problem) -> Plan:
        raise NotImplementedError

    def _failure(self, run: Any) -> str:
        return f"the kernel of {self!r} failed"

    def _identity(self) -> Any:
        return self.to_dict()

    def _promise(self, guarantee: str, also_assumes: tuple[str, ...] = ()) -> str:
        """The guarantee in one sentence."""
        facts = self._facts
        values = {key: brief(value) for key, value in self._values().items()}
        promise = facts.promise.format(pcs=f"{1 - self.alpha:.12g}", **values)
        assumes = (*facts.assumes, *also_assumes)
        given = f", given {', '.join(assumes)}" if assumes else ""
        if guarantee == "empirical":
            promise = promise.replace("selects", "aims to select", 1)
        return f"Guarantee ({guarantee}): {type(self).__name__} {promise}{given}."

    def _values(self) -> dict[str, Any]:
        return {parameter.name: getattr(self, parameter.name) for parameter in dataclasses.fields(self)}

    def to_dict(self) -> dict[str, Any]:
        return {"name": self.name, **{key: plain(value) for key, value in self._values().items()}}

    def __repr__(self) -> str:
        shown = (f"{key}={brief(value)}" for key, value in self._values().items() if value is not None)
        return f"{type(self).__name__}({', '.join(shown)})"


@dataclass(frozen=True, kw_only=True, repr=False)
class IndifferenceZone(Procedure):
    delta: float = option(REQUIRED, _checks.positive, "Indifference zone: the least difference worth detecting.")


def require_budget(budget: int, least: int, purpose: str) -> None:
    if budget < least:
        raise InputError(f"budget must be at least {least:,}, for {purpose}; got {budget}")


def limit_systems(procedure: Procedure, k: int, most: int, memory: float) -> None:
    if k > most:
        raise InputError(
            f"k must be at most {most:,} for {type(procedure).__name__}; got {k:,}, "
            f"which would need {memory / 1e9:,.1f} GB of memory for each thread"
        )


def open_ended_cap(k: int, eta: float, variances: Any, delta: float) -> float:
    """A cap that a run on distinct random systems does not meet: a hundred times the mean race of two equal ones."""
    return k * (1000 + 200 * max(eta, 1) ** 2 * float(np.max(variances)) / delta**2)


def sidak(alpha: float, k: int) -> float:
    """1 - (1 - α)^(1/(k-1))."""
    return -math.expm1(math.log1p(-alpha) / (k - 1))


def unknown_variance_cap(problem: Problem, eta: float, delta: float, n0: int) -> float:
    """The same, from a simulation's true variances. A real selection has none, and no cap unless the user sets one."""
    if problem.variances is None:
        return _checks.MOST_OBSERVATIONS
    return problem.k * n0 + open_ended_cap(problem.k, eta, problem.known, delta)
