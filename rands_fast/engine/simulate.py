"""`simulate` and `compare`."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rands_fast.engine import estimates
from rands_fast.engine.comparison import Comparison
from rands_fast.engine.job import Job
from rands_fast.engine.result import Result, details_of
from rands_fast.engine.schedule import Schedule, thread_count
from rands_fast.engine.sharp import error_of
from rands_fast.engine.tally import Tally
from rands_fast.models.base import Model
from rands_fast.procedures.base import Procedure
from rands_fast.support import checks, feedback
from rands_fast.support.checks import InputError

DEFAULT_MACROREPS = 100_000
_MOST_KEPT = 100_000_000
_MOST_PROCEDURES = 64
_MOST_COUNTED = 50_000  # systems times points, beyond which a curve counts by system only on demand


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, with what has been done so far.

    After `simulate` or `compare`, `result` is that of the finished macro-replications, or None if there are none.
    After `select`, `selector` holds the observations.
    """

    def __init__(self, result: Any = None, *, message: str = "Interrupted.", selector: Any = None) -> None:
        super().__init__(message)
        self.result = result
        self.selector = selector


def _width(job: Job, tally: Tally) -> float:
    """Of the interval for PCS."""
    pcs = estimates.proportion(tally["correct"], tally.n)
    interval = error_of(job.estimator, tally, pcs).pics if job.estimator.is_sharp else pcs
    return interval.high - interval.low


def _enough(jobs: Sequence[Job], tallies: Sequence[Tally], precision: float) -> int:
    """How many macro-replications to go on to. It depends on the tallies alone, so not on threads or timing."""
    n = tallies[0].n
    if n == 0:
        return 1000
    ratio = max(map(_width, jobs, tallies)) / (2 * precision)
    return n if ratio <= 1 else math.ceil(n * min(8, 1.02 * ratio**2))


@dataclass(frozen=True)
class Settings:
    """The arguments of `simulate` that say how to run, as they were given."""

    macroreps: int | None
    seed: int | None
    precision: float | None
    minimize: bool | None
    max_observations: int | None
    threads: int | None
    chunk_size: int | None
    keep: bool
    progress: bool | None
    must_count_by_system: bool = False
    sharp: bool = False

    def most_macroreps(self, jobs: int) -> int:
        most = _MOST_KEPT // jobs if checks.flag("keep", self.keep) else checks.MOST_MACROREPS
        default = DEFAULT_MACROREPS if self.precision is None else most
        name = "macroreps, with keep=True," if self.keep else "macroreps"
        return checks.whole(name, default if self.macroreps is None else self.macroreps, 1, most)


def listed(procedures: Any) -> list[Procedure]:
    if not isinstance(procedures, Iterable) or isinstance(procedures, str):
        raise InputError(f"procedures must be a list of procedures; got {checks.show(procedures)}")
    procedures = list(procedures)
    checks.whole("the number of procedures", len(procedures), 1, _MOST_PROCEDURES)
    return list(procedures)


def _comparisons(schedule: Schedule) -> list[Comparison]:
    totals = schedule.totals
    width = schedule.width
    kept = np.concatenate(totals.kept, axis=2) if totals.kept else [None] * len(schedule.jobs)
    answers = [[answer for chunk in totals.answers for answer in chunk[n]] for n in range(len(schedule.jobs))]
    results = [
        Result(job, schedule.seed, totals.tallies[n], kept[n], answers[n], counted_by_system)
        for n, job in enumerate(schedule.jobs)
    ]
    differences: list[dict[Any, Any]] = [{} for _ in results[::width]]
    for (later, earlier, name), moments in totals.differences.items():
        differences[later // width][later % width, earlier % width, name] = moments
    return [Comparison(results[n * width : (n + 1) * width], own) for n, own in enumerate(differences)]


def run_comparisons(procedures: list[Procedure], width: int, model: Model, settings: Settings) -> list[Comparison]:
    """One of each `width` procedures in a row. On Ctrl-C, the `result` is such a list."""
    macroreps = settings.most_macroreps(len(procedures))
    precision = settings.precision
    chunk_size = settings.chunk_size
    if precision is not None:
        precision = checks.real("precision", precision, 2e-5, 0.5)
    if chunk_size is not None:
        chunk_size = checks.whole("chunk_size", chunk_size, 1, checks.MOST_MACROREPS)
    seed = checks.seed(settings.seed)
    with feedback.announcing_compilation(settings.progress):
        jobs = [Job(each, model, settings.minimize, settings.max_observations, settings.sharp) for each in procedures]
        threads = thread_count(settings.threads, sum(job.setup.memory for job in jobs[-width:]))
        by_system = settings.must_count_by_system or (len(jobs) - width) * model.k <= _MOST_COUNTED
        schedule = Schedule(jobs, seed, threads, settings.keep, chunk_size, width, by_system)
        schedule.compile()
        schedule.check_claims(macroreps if precision is None else min(macroreps, math.ceil(precision**-2)))
    try:
        with feedback.bar(settings.progress, macroreps, "macroreps") as bar:
            while True:
                tallies = schedule.totals.tallies
                target = macroreps if precision is None else min(macroreps, _enough(jobs, tallies, precision))
                if target == schedule.totals.n:
                    break
                bar.total = target
                schedule.extend(target, bar)
    except KeyboardInterrupt:
        raise Interrupted(_comparisons(schedule) if schedule.totals.n else None) from None
    return _comparisons(schedule)


def counted_by_system(results: Sequence[Result], width: int) -> list[Comparison]:
    """The same results again, with each system's count."""
    like = results[0]
    cap = details_of(like).given_cap
    settings = Settings(like.macroreps, like.seed, None, like.minimize, cap, None, None, False, None, True)
    return run_comparisons([result.procedure for result in results], width, like.model, settings)


def compare(
    procedures: Iterable[Procedure],
    model: Model,
    macroreps: int | None = None,
    seed: int | None = None,
    *,
    precision: float | None = None,
    minimize: bool | None = None,
    max_observations: int | None = None,
    threads: int | None = None,
    chunk_size: int | None = None,
    keep: bool = False,
    progress: bool | None = None,
    sharp: bool = False,
) -> Comparison:
    """Run several procedures on the same observations. The other arguments are those of `simulate`.

    Parameters
    ----------
    sharp
        Whether to estimate each PCS, and their differences, from how nearly the runs went wrong.

    >>> model = rf.Normal(rf.configs.means("sc", k=10, delta=0.3))
    >>> both = rf.compare([rf.KN(delta=0.3), rf.WangKim(delta=0.3)], model, macroreps=10_000, seed=1)
    >>> both.difference(1, 0).rep.high < 0
    True
    """
    settings = Settings(
        macroreps, seed, precision, minimize, max_observations, threads, chunk_size, keep, progress, sharp=sharp
    )
    procedures = listed(procedures)
    try:
        return run_comparisons(procedures, len(procedures), model, settings)[0]
    except Interrupted as stop:
        raise Interrupted(stop.result and stop.result[0]) from None


def simulate(
    procedure: Procedure,
    model: Model,
    macroreps: int | None = None,
    seed: int | None = None,
    *,
    precision: float | None = None,
    minimize: bool | None = None,
    max_observations: int | None = None,
    threads: int | None = None,
    chunk_size: int | None = None,
    keep: bool = False,
    progress: bool | None = None,
    sharp: bool = False,
) -> Result:
    """Estimate a procedure's PCS, PGS, REP and EOC on a model.

    Parameters
    ----------
    macroreps
        How many times to run the procedure; default 100,000. With `precision` it is an upper limit.
    seed
        0 to 2⁶⁴ - 1. Without one, one is drawn and recorded in the result.
    precision
        Run until the half-width of the 95% interval for PCS is at most this.
    minimize
        Whether smaller is better; by default as the model says.
    max_observations
        Ends a macro-replication whose next stage would pass it. The default is far beyond any run that would end.
    threads, chunk_size
        By default all usable cores, and chunks of about 50 ms. Neither changes the result.
    keep
        Also return each macro-replication's selection, whole answer and total of observations.
    progress
        Whether to show a bar on long runs; by default in a terminal and in Jupyter.
    sharp
        Estimate PCS from how nearly each run went wrong, which may need a thousandth of the runs. Where that cannot
        be done or trusted it counts, and says why. See docs/research/sharp.md.

    >>> model = rf.Normal(rf.configs.means("sc", k=25, delta=0.3))
    >>> result = rf.simulate(rf.WangKim(delta=0.3), model, macroreps=10_000, seed=1)
    >>> result.pcs.low > 0.95
    True
    """
    try:
        return compare(
            [procedure],
            model,
            macroreps,
            seed,
            precision=precision,
            minimize=minimize,
            max_observations=max_observations,
            threads=threads,
            chunk_size=chunk_size,
            keep=keep,
            progress=progress,
            sharp=sharp,
        )[0]
    except Interrupted as stop:
        raise Interrupted(stop.result and stop.result[0]) from None
