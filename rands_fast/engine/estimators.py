"""Which estimator of 1 - PCS a job can have. See docs/research/sharp.md."""

from dataclasses import dataclass, replace

import numpy as np

from rands_fast import goals
from rands_fast.models.base import Model
from rands_fast.models.normal import Normal
from rands_fast.procedures.base import Procedure, plan_of, values_of
from rands_fast.procedures.custom.procedure import OwnProcedure
from rands_fast.procedures.custom.shared import UserProcedure
from rands_fast.procedures.facts import KNOWN
from rands_fast.procedures.sequential.kn_known import KNKnown
from rands_fast.procedures.sequential.paulson import Paulson
from rands_fast.procedures.setup import Setup
from rands_fast.procedures.single_stage.bechhofer import Bechhofer
from rands_fast.procedures.two_stage.group_screening import GroupScreening
from rands_fast.support.checks import InputError
from rands_fast.user_code import helpers

SHARED, TILTED, COUNTING = "shared", "tilted", "counting"
_FAMILIES_THAT_TREAT_PLACES_ALIKE = ("sequential", "single_stage", "two_stage", "steady_state", "large_k")
"""A test holds each of their procedures to that. The others may give what is left of a budget to the first systems."""
_RUNS_OF_ANY_MEAN = 28
_RUNS_TO_SEE_A_TAIL = 200
"""Fewer may look tame by luck. Only the shared estimator is spared them, if the variances are known."""
_NEAR_MISSES = (0.4, 0.65)
"""For a procedure with a last stage, which errs mostly where two systems lead by about half as much as the best."""


@dataclass(frozen=True)
class Estimator:
    name: str = COUNTING
    shuffles: bool = False  # whether the best's place is drawn for each run
    near_misses: tuple[float, ...] = ()  # some of its runs have two leaders, by one of these shares of the best's lead
    fewest_runs: int = _RUNS_TO_SEE_A_TAIL
    cap: int | None = None  # max_observations, if it was given and is below any budget
    why_not: str = ""  # where a sharp one was asked for, and it counts

    @property
    def is_sharp(self) -> bool:
        return self.name != COUNTING

    @property
    def runs_apart(self) -> bool:
        """Whether it has runs of its own, at other means than the model's."""
        return self.shuffles or bool(self.near_misses) or self.name == TILTED


def _differ(values: object) -> bool:
    return isinstance(values, tuple) and len(set(values)) > 1


def _set_by_system(procedure: Procedure, k: int) -> str:
    """The name of a parameter that differs from system to system, such as a prior, if there is one."""
    return next((name for name, value in values_of(procedure).items() if _differ(value) and len(value) == k), "")


def treats_places_alike(procedure: Procedure) -> bool:
    """Whether it does the same when the systems are renumbered, if all have the same parameters."""
    if isinstance(procedure, OwnProcedure):
        return False
    return type(procedure).__module__.split(".")[2] in _FAMILIES_THAT_TREAT_PLACES_ALIKE


def _knows_variances(procedure: Procedure, setup: Setup) -> bool:
    """A user's function does if it reads those, and not the sample's."""
    if isinstance(procedure, OwnProcedure):
        read = helpers.attributes(procedure.definition.function)
    elif isinstance(procedure, UserProcedure):
        read = helpers.attributes(next(filter(callable, values_of(procedure).values())))
    else:
        return KNOWN in setup.assumes
    return "known_variances" in read and "variances" not in read


def _is_an_oracle(procedure: Procedure, setup: Setup) -> bool:
    """One cannot be planned without the true means."""
    try:
        plan_of(procedure, replace(setup.problem, merits=None))
    except InputError:
        return True
    return False


def _obstacle(procedure: Procedure, model: Model, setup: Setup) -> str:
    """To any sharp estimator."""
    merits = np.asarray(setup.problem.merits)
    if procedure.facts.goal is not goals.BEST or setup.terms.has_standard:
        return "the procedure has another goal than to select the best system"
    if isinstance(procedure, GroupScreening):
        return "its groups go by the systems' places, so a mean over places would be another PCS"
    if not isinstance(model, Normal):
        return "the model is not Normal"
    if not model.facts.independent:
        return "the systems are not independent"
    if not model.variances.all():
        return "a system has no variance"
    if np.count_nonzero(merits == merits.max()) > 1:
        return "several systems are best"
    return ""


def _shared(procedure: Procedure, setup: Setup) -> Estimator:
    has_last_stage = setup.budget or isinstance(procedure, Paulson | KNKnown | Bechhofer)
    fewest_runs = _RUNS_OF_ANY_MEAN if _knows_variances(procedure, setup) else _RUNS_TO_SEE_A_TAIL
    return Estimator(SHARED, near_misses=_NEAR_MISSES if has_last_stage else (), fewest_runs=fewest_runs)


def _suited(procedure: Procedure, model: Model, setup: Setup) -> Estimator:
    if obstacle := _obstacle(procedure, model, setup):
        return Estimator(why_not=obstacle)
    merits = np.asarray(setup.problem.merits)
    is_slippage = np.count_nonzero(merits == merits.min()) == model.k - 1
    if not is_slippage or np.ptp(model.variances):
        why_not = "the procedure does not know the variances, and this is not slippage with one variance"
    elif name := _set_by_system(procedure, model.k):
        why_not = f"the procedure does not know the variances, and its {name} is not the same for all systems"
    elif treats_places_alike(procedure):
        return _shared(procedure, setup)
    elif _is_an_oracle(procedure, setup):
        why_not = "the procedure is told the true means, and does not know the variances"
    else:
        return replace(_shared(procedure, setup), shuffles=True)
    return Estimator(TILTED) if _knows_variances(procedure, setup) else Estimator(why_not=why_not)


def sharpest(procedure: Procedure, model: Model, setup: Setup) -> Estimator:
    budget_ends_first = setup.budget and setup.budget <= setup.cap
    return replace(_suited(procedure, model, setup), cap=None if budget_ends_first else setup.given_cap)
