"""`calibrate`: the value of a parameter at which PCS meets a target."""

import dataclasses
import functools
import inspect
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from rands_fast.auditing.search import fresh_seeds
from rands_fast.engine.estimates import Estimate, Z
from rands_fast.engine.estimators import COUNTING
from rands_fast.engine.result import Result
from rands_fast.engine.simulate import simulate
from rands_fast.models.base import Model
from rands_fast.procedures.base import Procedure, values_of
from rands_fast.procedures.custom.procedure import OwnProcedure
from rands_fast.procedures.setup import require_procedure
from rands_fast.support import checks, feedback
from rands_fast.support.checks import InputError
from rands_fast.support.printing import Printable, Table, parts_of

_RISING = {"eta_scale": True, "budget": True, "budget_each": True, "n": True, "alpha": False, "delta": False}
"""The parameters that can be calibrated, and whether PCS rises with each."""
_FURTHEST = 1e4
_FAR_BELOW, _LEAST_ALPHA = 100, 1e-12
"""A sharp search for an error so far below α starts at that error, which may else be out of its reach."""


@dataclass(frozen=True, repr=False)
class Calibration(Printable):
    """What `calibrate` found.

    `procedure` has `parameter` set to `value`, and `estimate` gives that value's uncertainty. `result` is a run of it
    on fresh streams, and `confirmed` says that its PCS is within three standard errors of the target or, for a
    parameter that is a whole number, not further than that below it.
    """

    parameter: str
    value: float
    estimate: Estimate
    target: float
    procedure: Procedure
    result: Result
    confirmed: bool
    seed: int

    def to_dict(self) -> dict[str, Any]:
        settings = {name: getattr(self, name) for name in ("parameter", "value", "target", "confirmed", "seed")}
        return {"format": 1, **settings, "estimate": self.estimate.to_dict(), "result": self.result.to_dict()}

    def _parts(self) -> Iterator[str | Table]:
        word = "Confirmed" if self.confirmed else "NOT confirmed"
        found = f"{self.parameter} = {self.estimate} gives PCS {self.target:.15g}"
        yield f"{found} (seed {self.seed}). {word} on fresh streams:"
        yield from parts_of(self.result)


def _parameters(procedure: Procedure) -> list[str]:
    """Of a user's function, any that is a positive number. Its alpha and delta count only if it takes them."""
    values, names = values_of(procedure), list(_RISING)
    if isinstance(procedure, OwnProcedure):
        own = list(inspect.signature(procedure.definition.function).parameters)
        names = [name for name in dict.fromkeys([*names, *own]) if name.removesuffix("_each") in own]
    usable = [name for name in names if type(values.get(name)) in (int, float) and values[name] > 0]
    if not usable:
        raise InputError(f"{type(procedure).__name__} has no positive parameter to calibrate")
    return usable


def _bracket(meets: Callable[[float], bool], start: float, rising: bool, what: str) -> tuple[float, float]:
    """A value that misses the target and one that meets it. Steps shrink where the parameter's range ends."""
    met, value, step, refusal = meets(start), start, math.log(1.25), ""
    direction = 1 if met != rising else -1
    while step > 1e-3 and 1 / _FURTHEST < value / start < _FURTHEST:
        further = value * math.exp(direction * step)
        try:
            if meets(further) != met:
                return (further, value) if met else (value, further)
            value, step = further, min(1.5 * step, math.log(4))
        except InputError as error:
            step, refusal = step / 3, f" ({error})"
    raise InputError(
        f"PCS stays {'above' if met else 'below'} the target for {what} from {start:g} to {value:g}{refusal}"
    )


def calibrate(
    procedure: Procedure,
    model: Model,
    parameter: str | None = None,
    *,
    target: float | None = None,
    macroreps: int = 100_000,
    seed: int | None = None,
    minimize: bool | None = None,
    threads: int | None = None,
    progress: bool | None = None,
    sharp: bool = False,
) -> Calibration:
    """Find the value of a parameter at which PCS is `target` (by default 1 - α), and confirm it on fresh streams.

    `parameter` is one of eta_scale, budget, n, alpha and delta; by default the first of those that the procedure has.
    For a function under `procedure` it may be any positive number among its parameters.
    The search starts from the procedure's own value, and runs all trials on the same streams.

    Parameters
    ----------
    sharp
        Whether every trial estimates PCS from how nearly its runs went wrong, so that far fewer will do.

    >>> model = rf.Normal(rf.configs.means("sc", k=5, delta=0.3))
    >>> rf.calibrate(rf.Ellipse(delta=0.3), model, "eta_scale", macroreps=20_000, seed=1).estimate.low > 1
    True
    """
    require_procedure(procedure)
    usable = _parameters(procedure)
    name = usable[0] if parameter is None else checks.choice("parameter to calibrate", parameter, usable)
    goal = checks.probability("target", 1 - procedure.alpha if target is None else target)
    fewest_counted = math.ceil(10 / (1 - goal))
    fewest = 2 if checks.flag("sharp", sharp) else fewest_counted
    macroreps = checks.whole("macroreps", macroreps, fewest, checks.MOST_MACROREPS)
    seed, start = checks.seed(seed), getattr(procedure, name)
    if sharp and name == "alpha" and 1 - goal < start / _FAR_BELOW:
        start = max(1 - goal, _LEAST_ALPHA)
    whole, (searching, confirming) = isinstance(start, int), fresh_seeds(seed, 2)

    with feedback.announcing_compilation(progress), feedback.bar(progress, None, "trials") as bar:

        @functools.cache
        def run(value: float, stream: int = searching) -> Result:
            bar.update()
            changes: dict[str, Any] = {name: value}
            result = simulate(
                dataclasses.replace(procedure, **changes),
                model,
                macroreps,
                stream,
                minimize=minimize,
                threads=threads,
                progress=False,
                sharp=sharp,
            )
            if result.estimator == COUNTING and macroreps < fewest_counted and result.pcs.high > goal:
                why = next(note for note in result.notes if note.startswith("PCS is counted"))
                raise InputError(f"{why} For this target, counting needs macroreps of at least {fewest_counted:,}")
            return result

        def trial(value: float) -> Result:
            return run(round(value) if whole else value)

        def pcs(value: float) -> float:
            return trial(value).pcs.value

        def se_of(*results: Result) -> float:
            """Of an estimate that is at the target. A sharp one's is about in proportion to the error."""
            if any(each.estimator == COUNTING for each in results):
                return math.sqrt(goal * (1 - goal) / macroreps)
            return (1 - goal) * max(each.pics.se / each.pics.value for each in results)

        rising = _RISING[name] if name in _RISING else pcs(2 * start) >= pcs(start)
        missing, meeting = wide = _bracket(lambda value: pcs(value) >= goal, start, rising, name)
        se = se_of(trial(missing), trial(meeting))
        while abs(meeting - missing) > (0.5 if whole else 1e-5 * meeting) and pcs(meeting) - pcs(missing) > se / 2:
            if pcs(meeting) - pcs(missing) > 8 * se:
                wide = missing, meeting  # the narrowest bracket whose slope is not noise
            middle = math.sqrt(missing * meeting)
            missing, meeting = (missing, middle) if pcs(middle) >= goal else (middle, meeting)
            se = se_of(trial(missing), trial(meeting))
        value = round(meeting) if whole else meeting
        result = run(value, confirming)
    spread = se * abs(wide[1] - wide[0]) / (pcs(wide[1]) - pcs(wide[0]))
    excess = (result.pcs.value - goal) / math.hypot(se, se_of(result))
    confirmed = excess > -3 and (excess < 3 or whole or pcs(meeting) - goal > se)  # PCS may jump, as sizes are whole
    estimate = Estimate(value, spread, value - Z * spread, value + Z * spread)
    return Calibration(name, value, estimate, goal, result.procedure, result, confirmed, seed)
