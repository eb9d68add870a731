"""`audit`: does a procedure keep its promise?"""

from typing import Any

from rands_fast.auditing.evidence import verdict
from rands_fast.auditing.plan import KS, Plan
from rands_fast.auditing.result import Audit, AuditCell
from rands_fast.auditing.search import MOST_MACROREPS, fresh_seeds, worst_case
from rands_fast.auditing.trials import errors
from rands_fast.engine.job import Job
from rands_fast.engine.result import Result
from rands_fast.engine.schedule import Schedule, thread_count
from rands_fast.procedures.base import Procedure
from rands_fast.support import checks, feedback

_FIRST_LOOK = 2_000


def _decide(job: Job, seed: int, tolerance: float, level: float, most: int, threads: int | None) -> tuple[str, Result]:
    schedule = Schedule([job], seed, thread_count(threads, job.setup.memory), keep=False)
    schedule.compile()
    word = "undecided"
    with feedback.bar(False, None, "") as silent:
        while word == "undecided" and schedule.totals.n < most:
            schedule.extend(min(most, max(_FIRST_LOOK, schedule.totals.n * 3 // 2)), silent)
            tally = schedule.totals.tallies[0]
            word = verdict(errors(job.procedure, tally), tally.n, job.procedure.alpha, tolerance, level)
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
        plan = Plan(procedure, k, n0, ratio, stress, cells, search)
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
                decided = _decide(trial.job, seeds[n], tolerance, level, macroreps, threads)
                found.append(AuditCell(trial.description, *decided))
                bar.update()
    return Audit(procedure, tuple(found), seed, significance, tolerance)
