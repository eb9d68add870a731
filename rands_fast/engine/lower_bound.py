"""The fewest observations with which any procedure can be right at all means (Garivier and Kaufmann 2016)."""

from rands_fast.constants import allocation
from rands_fast.engine.job import Job
from rands_fast.procedures.facts import AT_ANY_MEANS
from rands_fast.support.checks import InputError


def _characteristic_time(job: Job) -> float | None:
    model = job.model
    try:
        if model.facts.binary:
            return allocation.for_bernoulli(job.merits + job.minimize)[1]
        return allocation.for_normal(job.merits, model.variances)[1] if model.facts.normal else None
    except InputError:  # at a tie
        return None


def lower_bound(job: Job) -> float | None:
    """None where it does not apply."""
    facts = job.model.facts
    alpha = job.procedure.alpha
    is_plain = facts.independent and facts.iid and not (facts.varies or job.measures)
    if not (job.procedure.facts.promise is AT_ANY_MEANS and is_plain and alpha < 0.5):
        return None
    time = _characteristic_time(job)
    return time and time * float(allocation.kl(alpha, 1 - alpha))
