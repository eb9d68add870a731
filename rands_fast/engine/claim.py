"""What a procedure promises on a model, and whether an estimate contradicts it."""

from dataclasses import dataclass

import numpy as np

from rands_fast.engine.estimates import Estimate
from rands_fast.engine.job import Job
from rands_fast.support.checks import counted


def _two_best_under_constraints(job: Job) -> tuple[float, float]:
    """The best of the rivals that are not unacceptable, and the best desirable system."""
    measures = list(job.model.measures.values())
    pairs = zip(job.setup.rows, job.measures, strict=True)
    margins = [constraint.slack(measures[m].means) / constraint.tolerance for constraint, m in pairs]
    least = np.min(margins, axis=0)
    edge = 1 - 1e-9
    rivals = np.where(least > -edge, job.merits, -np.inf)
    if not np.any(least >= edge):
        return (0.0, 0.0) if np.any(least > -edge) else (-np.inf, 0.0)
    best = np.where(least >= edge, job.merits, -np.inf).argmax()
    return np.delete(rivals, best).max(), rivals[best]


@dataclass(frozen=True)
class Claim:
    measure: str | None  # the name of an outcome; None if nothing is promised
    level: float
    broken: tuple[str, ...]
    too_close: bool  # whether the promise needs a lead of δ that the best may not have
    truncated: int = 0  # runs

    @classmethod
    def of(cls, job: Job) -> "Claim":
        promise = job.procedure.facts.promise
        too_close = False
        if promise.needs_lead:
            second, first = _two_best_under_constraints(job) if job.measures else np.partition(job.merits, -2)[-2:]
            lead = job.model.facts.lead * (not job.measures) if job.model.facts.varies else first - second
            too_close = lead + 4e-16 * abs(first) < (job.setup.terms.delta or 0.0) * (1 - 1e-9)
        return cls(promise.measure, 1 - job.procedure.alpha, job.broken, bool(too_close))

    def is_missed(self, estimate: Estimate) -> bool:
        """Whether the whole interval lies below the promise."""
        return estimate.high < self.level

    @property
    def is_void(self) -> bool:
        return bool(self.broken or self.truncated)

    def excuses(self) -> list[str]:
        """Why the promise does not cover the run, apart from broken assumptions."""
        found = []
        if self.too_close:
            found.append("the best does not lead by delta")
        if self.truncated:
            found.append(f"{counted(self.truncated, 'run')} ended truncated")
        return found

    def cause(self) -> str:
        causes = self.excuses()
        if self.broken:
            causes.insert(0, f"the model lacks {', '.join(self.broken)}")
        return "; ".join(causes) or "within its assumptions"

    def needs(self) -> str:
        """What a void guarantee would need."""
        return ", ".join([*self.broken, "runs that are not truncated"] if self.truncated else self.broken)
