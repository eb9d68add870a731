"""`audit`: does a procedure keep its promise?"""

import dataclasses
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from rands_fast import goals
from rands_fast.auditing import battery
from rands_fast.auditing.evidence import verdict
from rands_fast.engine.job import Job
from rands_fast.engine.outcomes import LABELS, OUTCOMES
from rands_fast.engine.result import Result, details_of
from rands_fast.engine.schedule import Schedule, thread_count
from rands_fast.engine.simulate import simulate
from rands_fast.engine.tally import Tally
from rands_fast.models.base import Model
from rands_fast.procedures.base import Procedure, promise_of, terms_of
from rands_fast.procedures.facts import WITHOUT_DELTA
from rands_fast.procedures.setup import require_procedure
from rands_fast.support import checks, feedback
from rands_fast.support.checks import InputError
from rands_fast.support.printing import Printable, Table

_FIRST_LOOK = 2_000
_FINALISTS = 6
_KS = (2, 3, 5, 10, 25)
_FURTHER_K = 100  # where there is no δ, since thresholds that forget k fail only as it grows
_CAP_FOR_EACH = 20_000  # observations of a system, where there is no δ and so no sure end


def fresh_seeds(seed: int, n: int) -> list[int]:
    """Seeds for independent streams."""
    return [int(word) >> 16 for word in np.random.SeedSequence(seed).generate_state(n, np.uint64)]


@dataclass(frozen=True)
class AuditCell:
    """One configuration: a `description`, its `verdict`, and the `result`, which holds its procedure and model."""

    description: str
    verdict: str
    result: Result


@dataclass(frozen=True, repr=False)
class Audit(Printable):
    """What `audit` found. The `verdict` is "fails" if any of the `cells` fails, "holds" if all hold, else
    "undecided".
    """

    procedure: Procedure
    cells: tuple[AuditCell, ...]
    seed: int
    significance: float
    tolerance: float

    @property
    def verdict(self) -> str:
        verdicts = {cell.verdict for cell in self.cells}
        return next(word for word in ("fails", "undecided", "holds") if word in verdicts)

    def to_dict(self) -> dict[str, Any]:
        cells = [
            {"description": cell.description, "verdict": cell.verdict, **cell.result.to_dict()} for cell in self.cells
        ]
        settings = {name: getattr(self, name) for name in ("verdict", "seed", "significance", "tolerance")}
        return {"format": 1, "procedure": self.procedure.to_dict(), **settings, "cells": cells}

    def _parts(self) -> Iterator[str | Table]:
        yield f"Audit of {self.procedure!r}, seed {self.seed}"
        yield promise_of(self.procedure, self.procedure.guarantee)
        name = str(self.procedure.facts.promise.measure)
        measure = LABELS[name]
        results = [cell.result for cell in self.cells]
        columns = {
            "configuration": [cell.description for cell in self.cells],
            "verdict": [cell.verdict for cell in self.cells],
            "k": [str(result.model.k) for result in results],
            "n0": [str(terms_of(result.procedure).n0 or "") for result in results],
            measure: [str(getattr(result, name)) for result in results],
            "macroreps": [f"{result.macroreps:,}" for result in results],
        }
        if not any(columns["n0"]):
            del columns["n0"]
        has_unfinished = _has_no_delta(self.procedure) and any(result.truncated for result in results)
        if has_unfinished:
            columns["at the cap"] = [f"{result.truncated:,}" for result in results]
        yield Table(list(columns), list(zip(*columns.values(), strict=True)), labels=2)
        if has_unfinished:
            yield "A run that reached the cap has not answered. The verdicts do not count it as wrong."
        pcs = 1 - self.procedure.alpha
        yield (
            f"Verdict: {self.verdict}. 'fails' means {measure} < {pcs:g} and "
            f"'holds' means {measure} > {pcs - self.tolerance:g}; the "
            f"chance of any wrong verdict is at most {self.significance:g}. "
            "The 95% intervals do not allow for early stopping."
        )


def _has_no_delta(procedure: Procedure) -> bool:
    return procedure.facts.promise in WITHOUT_DELTA


def _job(procedure: Procedure, model: Model) -> Job:
    return Job(procedure, model, max_observations=_CAP_FOR_EACH * model.k if _has_no_delta(procedure) else None)


def _errors(procedure: Procedure, tally: Tally) -> int:
    missed = tally.n - tally[OUTCOMES[str(procedure.facts.promise.measure)].key]
    return int(missed - tally["wrong_at_the_cap"] if _has_no_delta(procedure) else missed)


def _worst_case(
    procedure: Procedure, ks: list[int], seed: int, macroreps: int, threads: int | None
) -> tuple[str, Model]:
    """Differential evolution on common streams, then a longer run of the lowest few on new ones."""
    from scipy.optimize import differential_evolution

    first, second = fresh_seeds(seed, 2)
    tried: dict[tuple[float, ...], float] = {}

    def pcs(point: Any, n: int, stream: int) -> float:
        try:
            model = battery.searched_case(procedure, ks, point)[1]
            cap = _job(procedure, model).setup.given_cap
            result = simulate(procedure, model, n, stream, max_observations=cap, threads=threads, progress=False)
            return 1 - _errors(procedure, details_of(result).tally) / n
        except InputError:  # such as an ellipse without a root
            return 1.0

    def objective(point: Any) -> float:
        return tried.setdefault(tuple(point), pcs(point, macroreps, first))

    differential_evolution(objective, battery.SEARCH_BOUNDS, popsize=4, maxiter=4, tol=0, polish=False, rng=first)
    finalists = sorted(tried, key=tried.__getitem__)[:_FINALISTS]
    return battery.searched_case(procedure, ks, min(finalists, key=lambda point: pcs(point, 8 * macroreps, second)))


def _listed(name: str, values: Any) -> list[Any]:
    listed = list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    if not listed and name != "stress":
        raise InputError(f"{name} must have at least one value")
    return listed


def _usual_ks(procedure: Procedure) -> list[int]:
    """The best m need more systems than that."""
    m = terms_of(procedure).m or 1
    return sorted({m + 1, *(k for k in _KS if k > m), max(*_KS, 2 * m)})


def audit(
    procedure: Procedure,
    *,
    k: Any = _KS,
    n0: Any = None,
    stress: Any = (),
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
    require_procedure(procedure)
    name = type(procedure).__name__
    alpha = procedure.alpha
    if procedure.facts.promise.measure is None:
        remedy = "calibrate its budget instead" if terms_of(procedure).takes_budget else "give it a parameter alpha"
        raise InputError(f"{name} promises no PCS, so there is nothing to audit; {remedy}")
    if procedure.facts.goal is goals.OWN:
        raise InputError(f"only you know the hardest cases for {name}'s judge, so simulate it on those, as in a study")
    if terms_of(procedure).variances is not None or isinstance(terms_of(procedure).n0, tuple):
        raise InputError("an audit varies k and the variances, so leave out the procedure's variances= and lists in n0")
    searched = _usual_ks(procedure) if k is _KS else [checks.systems(each) for each in _listed("k", k)]
    ks = searched
    if k is _KS and _has_no_delta(procedure) and max(ks) < _FURTHER_K:
        ks = [*searched, _FURTHER_K]
    seed = checks.seed(seed)
    stress = [checks.choice("stress", word, battery.STRESSES) for word in _listed("stress", stress)]
    significance = checks.probability("significance", significance)
    tolerance = checks.real("tolerance", alpha / 10 if tolerance is None else tolerance, 0, 1 - alpha, ends="()")
    macroreps = checks.whole("macroreps", macroreps, 1, checks.MOST_MACROREPS)
    with feedback.announcing_compilation(progress):
        jobs = [
            (words, _job(variant, model))
            for variant in _variants(procedure, n0)
            for each in ks
            for words, model in battery.cases(variant, each, stress)
        ]
        search = search and battery.is_searchable(procedure)
        seeds = fresh_seeds(seed, len(jobs) + 2)
        cells = []
        level = significance / (len(jobs) + search)  # a cell can err one way only, so Bonferroni needs no factor 2
        with feedback.bar(progress, len(jobs) + search, "cells") as bar:
            for n in range(len(jobs) + search):
                if n == len(jobs):
                    words, model = _worst_case(procedure, searched, seeds[-1], min(macroreps, 4000), threads)
                    jobs.append((words, _job(procedure, model)))
                words, job = jobs[n]
                cells.append(AuditCell(words, *_decide(job, seeds[n], tolerance, level, macroreps, threads)))
                bar.update()
    return Audit(procedure, tuple(cells), seed, significance, tolerance)


def _variants(procedure: Any, n0: Any) -> list[Procedure]:
    own: Any = terms_of(procedure).n0
    if n0 is not None:
        if own is None:
            raise InputError(f"{type(procedure).__name__} has no n0")
        return [dataclasses.replace(procedure, n0=each) for each in _listed("n0", n0)]
    try:
        return [procedure] + ([dataclasses.replace(procedure, n0=own // 2)] if own and own >= 10 else [])
    except InputError:  # half is fewer than the procedure allows
        return [procedure]


def _decide(job: Job, seed: int, tolerance: float, level: float, most: int, threads: int | None) -> tuple[str, Result]:
    schedule = Schedule([job], seed, thread_count(threads, job.setup.memory), keep=False)
    schedule.compile()
    word = "undecided"
    with feedback.bar(False, None, "") as silent:
        while word == "undecided" and schedule.totals.n < most:
            schedule.extend(min(most, max(_FIRST_LOOK, schedule.totals.n * 3 // 2)), silent)
            tally = schedule.totals.tallies[0]
            word = verdict(_errors(job.procedure, tally), tally.n, job.procedure.alpha, tolerance, level)
    return word, Result(job, seed, schedule.totals.tallies[0])
