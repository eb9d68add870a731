"""The cells of an audit, ready to run: each one's job, and the way in which it is sampled and estimated."""

import math
import re
from dataclasses import dataclass

import numpy as np

from rands_fast.auditing import battery
from rands_fast.engine import bridging
from rands_fast.engine.job import Job
from rands_fast.engine.outcomes import OUTCOMES
from rands_fast.engine.tally import Tally
from rands_fast.models.base import Model
from rands_fast.models.normal import Normal
from rands_fast.procedures.base import Procedure, terms_of
from rands_fast.procedures.facts import WITHOUT_DELTA
from rands_fast.support.checks import InputError
from rands_fast.support.constraints import event_of, measure_in

_CAP_FOR_EACH = 20_000  # observations of a system, where there is no δ and so no sure end
_TYPICAL_COUNT = 10  # of a system under slippage, in units of (σ/δ)²
_ERRORS_TO_DECIDE = 100  # about so many are counted before a verdict, where it comes easily
_MANY_RUNS, _MANY_OBSERVATIONS = 1e6, 1e9  # from either, counting takes long


@dataclass(frozen=True)
class Trial:
    description: str
    job: Job

    @property
    def name(self) -> str:
        return name_of(self.description)


def name_of(description: str) -> str:
    """As `cells` takes it, with no comma or space."""
    return "-".join(re.findall(r"(?<!\w)-?[\w.]+", description.lower()))


def is_called(description: str, word: str) -> bool:
    """A name's first words stand for all names that begin so."""
    return f"{name_of(description)}-".startswith(f"{name_of(word)}-")


def has_no_delta(procedure: Procedure) -> bool:
    return procedure.facts.promise in WITHOUT_DELTA


def errors(procedure: Procedure, tally: Tally) -> int:
    missed = tally.n - tally[OUTCOMES[str(procedure.facts.promise.measure)].key]
    return int(missed - tally["wrong_at_the_cap"] if has_no_delta(procedure) else missed)


def ratios_in(procedure: Procedure, model: Model) -> tuple[float, float] | None:
    """The least and the greatest δ/σ over the systems. Without a δ it is the lead of the best, if there is one."""
    terms = terms_of(procedure)
    if battery.on_counts(procedure):
        return None
    if terms.delta or not terms.rows:
        scales = [(terms.delta or float(np.ptp(model.means)), model.variances)]
    else:
        plain = (row for row in terms.rows if row.tolerance and not event_of(row.measure))
        scales = [(row.tolerance, model.measures[measure_in(row.measure)].variances) for row in plain]
    ratios = [delta / math.sqrt(variance) for delta, own in scales for variance in (own.min(), own.max())]
    return (min(ratios), max(ratios)) if ratios and max(ratios) > 1e-6 else None


def typical_rep(job: Job) -> float:
    """Roughly, and without a run, so that what is chosen by it does not depend on the seed or the machine."""
    if job.setup.budget:
        return job.setup.budget
    delta = job.setup.terms.delta or battery.GREATEST_RATIO
    return max(_TYPICAL_COUNT * float(job.model.variances.sum()) / delta**2, job.setup.plan.first)


def _promises_pcs(job: Job) -> bool:
    """So does a promise of PGS, where only the best is good."""
    measure = job.procedure.facts.promise.measure
    if measure == "pgs":
        second, first = np.partition(job.merits, -2)[-2:]
        return bool(first - second >= (job.setup.terms.delta or math.inf) * (1 - 1e-9))
    return measure == "pcs" and not has_no_delta(job.procedure)


def _counting_takes_long(job: Job) -> bool:
    runs = _ERRORS_TO_DECIDE / job.procedure.alpha
    return runs >= _MANY_RUNS or runs * typical_rep(job) >= _MANY_OBSERVATIONS


def sharpened(job: Job, sharp: bool | None) -> Job:
    """With a sharp estimator, if there is one for what is promised; by default only where counting takes long."""
    is_wanted = _counting_takes_long(job) if sharp is None else sharp
    if is_wanted and _promises_pcs(job):
        sharper = Job(job.procedure, job.model, max_observations=job.setup.given_cap, sharp=True)
        if sharper.estimator.is_sharp:
            return sharper
    return job


def job_for(procedure: Procedure, model: Model, ratio: float | None) -> Job:
    """With bridged sums where δ/σ is small and they pay."""
    cap = _CAP_FOR_EACH * model.k if has_no_delta(procedure) else None
    job = Job(procedure, model, max_observations=cap)
    is_small = battery.least_ratio(procedure, ratio) < battery.GREATEST_RATIO
    if is_small and isinstance(model, Normal) and bridging.would_gain(model, job.setup.plan, typical_rep(job)):
        bridged = Normal(model.means, model.variances, correlation=model.facts.bridge or 0.0, sampling="bridge")
        return Job(procedure, bridged, max_observations=cap)
    return job


def require_known(words: list[str], descriptions: list[str]) -> None:
    for word in words:
        if not any(is_called(description, word) for description in descriptions):
            names = ", ".join(dict.fromkeys(map(name_of, descriptions)))
            raise InputError(f"this audit has no cell called {word!r}; it has {names}")
