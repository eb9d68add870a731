"""What a procedure is told about a problem, and the plan for its kernel that it answers with."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rands_fast.support import checks
from rands_fast.support.checks import Array, InputError
from rands_fast.support.contexts import Layout


@dataclass(frozen=True)
class Problem:
    k: int
    sign: float  # -1 to minimise
    variances: Array | None  # those taken as known
    merits: Array | None = None  # true values, larger being better; a real selection has none
    variance_range: Array | None = None  # sorted, if the variances change between macro-replications
    varies: bool = False
    shared: bool = False  # whether the systems share random numbers
    objective: Array | None = None  # larger being better, if it is known without simulation
    is_chance: bool = False  # whether the objective is 0 or 1, and known to be
    exact: Mapping[str, Array] = field(default_factory=dict)  # the measures that need no simulation
    batches: Any = None  # each system's, from 0, if some joined later
    head_start: Any = None  # each system's observations that are there already
    earlier: Any = None  # how many of those came from a table, and so pair with nothing
    visits: Mapping[tuple[int, int], int] = field(default_factory=dict)  # by system and later batch: see `pairing.py`
    is_timed: bool = False
    dropped: tuple[int, ...] = ()  # the batch of each system that failed and was taken out; k does not count those
    contexts: Layout | None = None  # if the systems are designs in contexts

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
class Differences:
    """Each system less each member of the answer. Larger is better. The arrays are by member, row and system."""

    members: list[int]
    rows: list[int]  # of the window: the objective's, or the simulated aims'
    shared: Any  # how many replications, by member and system
    mean: Array  # on those; NaN with fewer than 3
    lower: Array  # the tighter of the pair's bound and what the two systems' own bounds give
    upper: Array
    is_taken_as_normal: Any  # whether `upper` is the pair's bound, and that is one for normal differences


@dataclass(frozen=True)
class Certificate:
    """What a procedure's bounds say so far. Larger is better."""

    earned: float
    least: float  # below the mean of every system in the answer
    most: float  # above the best mean
    lower: Array  # by row of the window, and system
    upper: Array
    likeliest: int | None = None  # while no system is cleared, the open one that is likeliest to be feasible
    differences: Differences | None = None  # if the answer rests on pairs


@dataclass(frozen=True)
class Plan:
    kernel: Any
    new_state: Callable[[], Any]
    first: int  # observations taken before any decision
    memory: float = 0  # bytes for one thread, beyond what all procedures need
    cap: float = checks.MOST_OBSERVATIONS  # the default for max_observations
    budget: int | None = None  # for `Run.budget`
    stops: range = range(0)  # the smaller budgets whose runs are the beginning of this one
    calls_back: bool = False  # whether it uses `Run.supply`
    outcomes: tuple[str, ...] = ()  # that it has, beyond those of its goal
    records: tuple[str, ...] = ()  # the names of a user's own quantities
    computed: str = ""  # the values of a user's constants, which may come from anywhere
    standard: int = -1
    known_standard: float | None = None  # if so, it is system number k
    guarantee: str | None = None  # where the problem weakens the procedure's own
    also_assumes: tuple[str, ...] = ()  # where it needs more than the procedure does in general
    spared: tuple[str, ...] = ()  # where it needs less
    limit: str | None = None  # what else, besides max_observations, truncates a run
    notes: tuple[str, ...] = ()
    takes_known_objective: bool = False
    allows_for_drops: bool = False  # whether its levels are such that `Problem.dropped` leaves its proof standing
    verdicts: Callable[[Any], list[str]] | None = None  # from the state, a word on each system's feasibility
    certificate: Callable[[Any, Any], Certificate | None] | None = None
    """From the run and the state, at any time after the first stage. It brings the run's answer up to date."""
    visits: Callable[[Any], dict[tuple[int, int], int]] | None = None  # from the state, as in `Problem`
    make_exact: Callable[[Any, int, Array], None] | None = None
    """From the state, a system and its true mean in each row of the window. Its bounds close on those for good."""
    also_needs: Any = None  # a kernel that its own calls
    leap: Leap | None = None
    singly: int | None = None  # if it needs only the sums of a few stages, the observations that it sees before those


def require_budget(budget: int, least: int, purpose: str) -> None:
    if budget < least:
        raise InputError(f"budget must be at least {least:,}, for {purpose}; got {budget}")


def limit_systems(procedure: object, k: int, most: int, memory: float) -> None:
    if k > most:
        raise InputError(
            f"k must be at most {most:,} for {type(procedure).__name__}; got {k:,}, "
            f"which would need {memory / 1e9:,.1f} GB of memory for each thread"
        )


def open_ended_cap(k: int, eta: float, variances: Any, delta: float) -> float:
    """A cap that a run on distinct random systems does not meet: a hundred times the mean race of two equal ones."""
    return k * (1000 + 200 * max(eta, 1) ** 2 * float(np.max(variances)) / delta**2)


def unknown_variance_cap(problem: Problem, eta: float, delta: float, n0: int) -> float:
    """The same, from a simulation's true variances. A real selection has none, and no cap unless the user sets one."""
    if problem.variances is None:
        return checks.MOST_OBSERVATIONS
    return problem.k * n0 + open_ended_cap(problem.k, eta, problem.known, delta)
