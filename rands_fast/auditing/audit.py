"""`audit`: does a procedure keep its promise?"""

import itertools
from typing import Any

from rands_fast.auditing.evidence import sharp_verdict, verdict
from rands_fast.auditing.plan import KS, Plan
from rands_fast.auditing.result import Audit, AuditCell
from rands_fast.auditing.search import MOST_MACROREPS, fresh_seeds, worst_case
from rands_fast.auditing.trials import Trial, errors, sharpened
from rands_fast.engine.estimates import proportion
from rands_fast.engine.estimators import COUNTING
from rands_fast.engine.job import Job
from rands_fast.engine.result import Result
from rands_fast.engine.schedule import Schedule, thread_count
from rands_fast.engine.sharp import error_of
from rands_fast.engine.tally import Tally
from rands_fast.procedures.base import Procedure
from rands_fast.support import checks, feedback

_FIRST_LOOK, _FIRST_SHARP_LOOK = 2_000, 50


def _verdict_at(job: Job, tally: Tally, look: int, tolerance: float, level: float) -> str:
    """A sharp job gives half of the level to counting, on which it may fall back."""
    alpha = job.procedure.alpha
    if not job.estimator.is_sharp:
        return verdict(errors(job.procedure, tally), tally.n, alpha, tolerance, level)
    if error_of(job.estimator, tally, proportion(tally["correct"], tally.n)).estimator == COUNTING:
        return verdict(errors(job.procedure, tally), tally.n, alpha, tolerance, level / 2)
    return sharp_verdict(tally, look, alpha, tolerance, level / 2)


def _decide(job: Job, seed: int, tolerance: float, level: float, most: int, threads: int | None) -> tuple[str, Result]:
    schedule = Schedule([job], seed, thread_count(threads, job.setup.memory), keep=False)
    schedule.compile()
    first = _FIRST_SHARP_LOOK if job.estimator.is_sharp else _FIRST_LOOK
    with feedback.bar(False, None, "") as silent:
        for look in itertools.count(1):
            schedule.extend(min(most, max(first, schedule.totals.n * 3 // 2)), silent)
            word = _verdict_at(job, schedule.totals.tallies[0], look, tolerance, level)
            if word != "undecided" or schedule.totals.n == most:
                break
    return word, Result(job, seed, schedule.totals.tallies[0])


def audit(
    procedure: Procedure,
    *,
    k: Any = KS,
    n0: Any = None,
    ratio: Any = None,
    stress: Any = (),
    cells: Any = None,
    search: bool = True,
    sharp: bool | None = None,
    seed: int | None = None,
    significance: float = 0.01,
    tolerance: float | None = None,
    macroreps: int = 1_000_000,
    threads: int | None = None,
    progress: bool | None = None,
) -> Audit:
    """Test a procedure's promised PCS or PGS on a battery of hard cases, and on the worst that a search finds.

    Parameters
    ----------
    k, n0
        The values to try. By default n0 is the procedure's own and half of it, and where there is no δ, k is 100 too.
    ratio
        The values of δ/σ to try. By default σ is 1 for a δ from 0.03 to 0.3, and otherwise δ/σ is the nearer of those.
    cells
        The names of the configurations to keep, such as ``"sc-equal"``, or their first words; by default all.
    stress
        Any of ``"skew"``, ``"crn"`` and ``"autocorrelation"``: cases that may lie outside the procedure's assumptions.
    sharp
        Whether to use sharp estimates where they apply; by default only where counting would take long.
    significance
        The most that the chance of any wrong verdict, over all cells, may be.
    tolerance
        "holds" means that PCS exceeds 1 - α - tolerance; by default α/10. Without some, an exact procedure never would.
    macroreps
        After so many, a cell is undecided.

    >>> rf.audit(rf.Ellipse(delta=0.3, rule="oracle"), k=25, search=False, seed=1).verdict
    'fails'
    """
    with feedback.announcing_compilation(progress):
        plan = Plan(procedure, k, n0, ratio, stress, cells, search, sharp)
        alpha = procedure.alpha
        seed = checks.seed(seed)
        significance = checks.probability("significance", significance)
        tolerance = checks.real("tolerance", alpha / 10 if tolerance is None else tolerance, 0, 1 - alpha, ends="()")
        macroreps = checks.whole("macroreps", macroreps, 1, checks.MOST_MACROREPS)
        count = len(plan.trials) + plan.searches
        level = significance / count  # a cell can err one way only, so Bonferroni needs no factor 2
        *seeds, search_seed = fresh_seeds(seed, len(plan.trials) + 2)
        found = []
        with feedback.bar(progress, count, "cells") as bar:
            for n in range(count):
                if n < len(plan.trials):
                    trial = plan.trials[n]
                else:
                    runs = min(macroreps, MOST_MACROREPS)
                    trial = worst_case(procedure, plan.searched_ks, plan.ratios, search_seed, runs, threads)
                    trial = Trial(trial.description, sharpened(trial.job, plan.sharp))
                decided = _decide(trial.job, seeds[n], tolerance, level, macroreps, threads)
                found.append(AuditCell(trial.description, *decided))
                bar.update()
    return Audit(procedure, tuple(found), seed, significance, tolerance)
