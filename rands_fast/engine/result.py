"""The result of a simulation."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from rands_fast._version import __version__
from rands_fast.engine import estimates
from rands_fast.engine.claim import Claim
from rands_fast.engine.estimates import Estimate
from rands_fast.engine.estimators import COUNTING
from rands_fast.engine.job import Job
from rands_fast.engine.lower_bound import lower_bound
from rands_fast.engine.outcomes import LABELS, LIKE_PCS, RECORDED, Outcome
from rands_fast.engine.sharp import error_of
from rands_fast.engine.tally import Counts, Moments, Tally
from rands_fast.support import checks
from rands_fast.support.checks import counted
from rands_fast.support.extras import require
from rands_fast.support.printing import Printable, Table

RESULT_FORMAT = 1
_MANY_TIES, _FEWEST_TIES = 0.01, 10  # a share of the runs, and a number
_QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95, 0.99)


def too_few_runs(what: str, moments: Moments, n: int) -> Iterator[str]:
    """A remark, where even the corrected interval of a mean may be too narrow."""
    if 1 < n < (needed := estimates.runs_to_trust(moments, n)):
        yield (
            f"{what} has skewness {estimates.skewness(moments, n):.2g}, so {n:,} runs are too few to trust its "
            f"interval; use at least {needed:,}."
        )


def _unfair_ties(tally: Tally) -> Iterator[str]:
    if tally["ties_to_first"] >= max(_MANY_TIES * tally.n, _FEWEST_TIES) and not tally["ties_to_others"]:
        share = tally["ties_to_first"] / tally.n
        yield (
            f"Ties decided {share:.0%} of the answers, and always for the first system, so PCS "
            "depends on the systems' order. Return sim.best(), which breaks ties at random."
        )


def _overspending(tally: Tally, budget: int | None) -> Iterator[str]:
    most = max(tally.histogram.at(tally.n)[0], math.ceil(tally["observations"].total / tally.n))
    if budget and most > budget:
        yield f"Over budget: a run spent {most:,} observations, and the budget is {budget:,}."


def _about_its_interval(what: str, moments: Moments, n: int) -> Iterator[str]:
    is_constant = estimates.never_varied(moments, n)
    if not estimates.is_zero_or_one(moments):
        yield from too_few_runs(what, moments, n)
        if is_constant:
            yield f"{what} never varied, so its interval cannot allow for a rare other value."
    elif is_constant:
        yield f"{what} never varied. Its interval takes it to be always 0 or 1."


def _about_the_recorded(job: Job, tally: Tally) -> Iterator[str]:
    for outcome in job.outcomes:
        if outcome.row is not None:
            n = tally.n - tally[str(outcome.unless)]
            if n < tally.n:
                yield f"{outcome.label!r} is the mean of the {counted(n, 'run')} that recorded it."
            yield from _about_its_interval(repr(outcome.label), tally[outcome.key], n)


def _estimates(outcomes: tuple[Outcome, ...], tally: Tally, worst_loss: float) -> Iterator[tuple[str, Estimate]]:
    for outcome in outcomes:
        n = tally.n - (tally.sums.get(outcome.unless, 0) if outcome.unless else 0)
        if n and outcome.key in tally.sums:
            estimate = outcome.kind.estimate(tally[outcome.key], n, worst_loss)
            yield outcome.name, estimates.bounded(estimate, outcome.grows and tally["truncated"] > 0)


@dataclass(frozen=True)
class Details:
    """What the package's other layers may know of a result, beyond what users see."""

    tally: Tally
    outcomes: tuple[Outcome, ...]
    estimates: dict[str, Estimate]  # by their names
    claim: Claim
    worst_loss: float
    promise: str
    limit: str
    given_cap: int | None
    most_observations: int  # that any run can have spent
    question: tuple[Any, ...]  # the same for two whose PCS are of the same event
    delta: float | None
    warnings: tuple[str, ...]  # those of its notes that a curve shows too


class Result(Printable):
    """What `simulate` found.

    Attributes
    ----------
    pcs, pgs, rep, eoc : Estimate
        Probability of a correct and of a good selection, mean total of observations, and expected opportunity cost.
    pics : Estimate
        1 - PCS, with the digits that a PCS near 1 loses.
    counted_pcs : Estimate
        The share of correct runs. It is `pcs` unless a sharp estimator gave that.
    estimator : str, and gain : float
        ``"shared"``, ``"tilted"`` or ``"counting"``; and the variance of counting over that estimator's.
    switches : Estimate
        How often sampling turns to another system.
    pcs_e, pcs_min : Estimate, or None unless the answer is a design for each context
        The weighted share of contexts that are right, and the PCS of the context in which that is least.
    subset_size, mcb_coverage : Estimate, or None where they do not apply
    unacceptable, none_feasible : Estimate, or None without constraints
        How often the answer broke a constraint by its tolerance, and how often it was that no system is feasible.
    earned_delta, earned_true, unbounded : Estimate, or None unless `OpenBracket` or `ParetoBracket` has a budget
        The mean δ of the runs that earned one, how often the answer was within it, and how often none was earned.
    lower_bound : float, and rep_over_bound : Estimate; or None
        Where PCS is promised at any means, the least REP that such a procedure can have, and REP as a multiple of it.
    truncated : int
        Macro-replications that `max_observations` ended. They selected the leader, and count in every estimate.
        With any, `rep`, `switches` and `rep_by_system` are lower bounds, and their `high` is infinite.
    guarantee : str
        ``"proven"``, ``"asymptotic"`` or ``"empirical"``.
    broken_assumptions, notes : tuples of str
    selected, observations : arrays with one entry for each macro-replication, or None without ``keep=True``
        A selection of -1 is the answer that none is feasible.
    answers : one entry for each macro-replication, or None without ``keep=True``
        The whole answer: the array of a subset, the best m or a front, the designs in contexts, or what a user's own
        judge was given.
    recorded : dict
        An `Estimate` for each name that was given to ``sim.record``.
    procedure, model, minimize, max_observations, sharp, macroreps, seed, version
        All that is needed to get the same result again.
    """

    pcs: Estimate
    pgs: Estimate
    rep: Estimate
    eoc: Estimate
    switches: Estimate
    pcs_e: Estimate | None = None
    pcs_min: Estimate | None = None
    subset_size: Estimate | None = None
    mcb_coverage: Estimate | None = None
    unacceptable: Estimate | None = None
    none_feasible: Estimate | None = None
    earned_delta: Estimate | None = None
    earned_true: Estimate | None = None
    unbounded: Estimate | None = None

    def __init__(
        self,
        job: Job,
        seed: int,
        tally: Tally,
        kept: Counts | None = None,
        answers: Any = None,
        count_again: Any = None,
    ) -> None:
        n = tally.n
        setup = job.setup
        self.procedure = job.procedure
        self.model = job.model
        self.minimize = job.minimize
        self.max_observations = setup.cap
        self.macroreps = n
        self.seed = seed
        self.version = __version__
        contexts = job.model.facts.contexts
        largest_gap = contexts.largest_gap(job.merits) if contexts else float(np.ptp(job.merits))
        worst_loss = math.inf if job.model.facts.varies else largest_gap
        found = dict(_estimates(job.outcomes, tally, worst_loss))
        if not job.procedure.facts.goal.has_a_loss:
            found["eoc"] = estimates.MEANINGLESS
        self.sharp = job.sharp
        self.counted_pcs = found["pcs"]
        error = error_of(job.estimator, tally, self.counted_pcs)
        self.pics = error.pics
        self.estimator = error.estimator
        self.gain = error.gain
        if error.estimator != COUNTING:
            found["pcs"] = estimates.complement(error.pics)
        vars(self).update({name: each for name, each in found.items() if name in LABELS})
        self.recorded = {name: found.get(RECORDED + name, estimates.MEANINGLESS) for name in setup.plan.records}
        self.lower_bound = bound = lower_bound(job)
        self.rep_over_bound = type(self.rep)(*(part / bound for part in vars(self.rep).values())) if bound else None
        self.truncated: int = tally["truncated"]
        self.guarantee = setup.guarantee
        self.broken_assumptions = job.broken
        self.notes = job.notes + error.notes
        overspending = tuple(_overspending(tally, setup.budget))
        warnings = (*_unfair_ties(tally), *overspending)
        self.notes += (*too_few_runs("REP", tally["observations"], n), *_about_the_recorded(job, tally), *warnings)
        self.selected: Any = None if kept is None else kept[0]
        self.observations: Any = None if kept is None else kept[1]
        self.answers: Any = answers or self.selected
        terms = setup.terms
        self._tally = tally
        self._count_again = count_again
        self._details = Details(
            tally=tally,
            outcomes=tuple(outcome for outcome in job.outcomes if outcome.name in found),
            estimates=found,
            claim=replace(Claim.of(job), truncated=tally["truncated"]),
            worst_loss=worst_loss,
            promise=setup.promise,
            limit=setup.limit,
            given_cap=setup.given_cap,
            most_observations=setup.budget if setup.budget and not overspending else setup.cap,
            question=(
                job.procedure.facts.goal,
                terms.judge,
                terms.m,
                set(terms.rows),
                terms.standard,
                terms.standard_value,
            ),
            delta=terms.delta,
            warnings=warnings,
        )

    @cached_property
    def rep_by_system(self) -> tuple[Estimate, ...]:
        """The mean number of observations of each system. A long curve of many systems runs again to count them."""
        if not len(self._tally.usage):
            return self._count_again([self], 1)[0][0].rep_by_system
        rows = zip(*self._tally.usage.reshape(4, -1).tolist(), strict=True)
        digits = self._tally.cubes.reshape(4, -1).T.tolist()
        cubes = [Fraction(sum(digit << 30 * place for place, digit in enumerate(own))) for own in digits]
        moments = (
            Moments(total, (aa << 32) + (ab << 17) + bb, cubes[i] if cubes else None)
            for i, (total, aa, ab, bb) in enumerate(rows)
        )
        return tuple(estimates.bounded(estimates.mean(each, self.macroreps), self.truncated > 0) for each in moments)

    def rep_quantile(self, q: float) -> Estimate:
        """A quantile of the total of observations, exact below 4,096 and to 0.05% above.

        The interval lies between two order statistics, and the standard error is taken from its width. Its upper end
        allows for each truncated run to have been the longest.
        """
        q = checks.probability("q", q)
        n = self.macroreps
        totals = self._tally["observations"]

        def at(rank: int) -> tuple[int, int]:
            if n * totals.squares == totals.total**2:  # all are equal
                return int(totals.total / n), int(totals.total / n)
            least, most = self._tally.histogram.at(min(max(rank, 1), n))
            return least, max(least, min(most, self._details.most_observations))

        half = estimates.Z * math.sqrt(n * q * (1 - q))
        lower = math.floor(n * q - half)
        upper = math.ceil(n * q + half) + 1
        low = at(lower)[0] if lower >= 1 else 0
        high = at(upper)[1] if upper <= n else math.inf
        value = sum(at(math.ceil(n * q - 1e-9))) / 2
        se = (high - low) / (2 * estimates.Z)
        if self.truncated and upper + self.truncated > n:
            return estimates.Bound(value, se, float(low), math.inf)
        if self.truncated:
            high = at(upper + self.truncated)[1]
        return Estimate(value, se, float(low), float(high))

    def _about_the_bound(self) -> dict[str, Any]:
        ratio = self.rep_over_bound
        return {"lower_bound": self.lower_bound, "rep_over_bound": ratio.to_dict()} if ratio else {}

    def _about_the_estimator(self) -> dict[str, Any]:
        if not self.sharp:
            return {}
        both = {"pics": self.pics.to_dict(), "counted_pcs": self.counted_pcs.to_dict()}
        return {"sharp": True, **both, "estimator": self.estimator, "gain": self.gain}

    def to_dict(self) -> dict[str, Any]:
        """Plain values, as `rands-fast run --json` prints them."""
        recorded = {name: estimate.to_dict() for name, estimate in self.recorded.items()}
        return {
            "format": RESULT_FORMAT,
            **{name: estimate.to_dict() for name, estimate in estimates_of(self).items() if name in LABELS},
            **({"recorded": recorded} if recorded else {}),
            **self._about_the_estimator(),
            **self._about_the_bound(),
            "rep_quantiles": {str(q): self.rep_quantile(q).to_dict() for q in _QUANTILES},
            "rep_by_system": [estimate.to_dict() for estimate in self.rep_by_system],
            "truncated": self.truncated,
            "guarantee": self.guarantee,
            "broken_assumptions": list(self.broken_assumptions),
            "notes": list(self.notes),
            "procedure": self.procedure.to_dict(),
            "model": self.model.to_dict(),
            **{name: getattr(self, name) for name in ("minimize", "max_observations", "macroreps", "seed", "version")},
        }

    def to_frame(self) -> Any:
        """A pandas data frame with one row for each estimate. Its `attrs` say what was run."""
        pandas = require("pandas", "tables")
        frame = pandas.DataFrame({name: vars(estimate) for name, estimate in all_estimates_of(self).items()}).T
        frame.attrs = {"procedure": repr(self.procedure), "model": repr(self.model)}
        frame.attrs |= {name: getattr(self, name) for name in ("macroreps", "seed", "version", "truncated")}
        return frame

    def _parts(self) -> Iterator[str | Table]:
        yield f"{self.procedure!r} on {self.model!r}"
        yield setting_of(self)
        shown = [outcome for outcome in self._details.outcomes if not is_redundant(self, outcome.name)]
        rows = [[outcome.label, *estimates.as_cells(estimates_of(self)[outcome.name])] for outcome in shown]
        rows += [[f"REP, {q:.0%} quantile", *estimates.as_cells(self.rep_quantile(q))] for q in (0.5, 0.95)]
        yield Table(["", "estimate", "s.e.", "95% interval"], rows)
        if details_of(self).claim.measure == "pgs" and is_redundant(self, "pgs"):
            yield "PGS equals PCS here."
        yield from remarks_on(self)


def details_of(result: Result) -> Details:
    return result._details  # noqa: SLF001


def estimates_of(result: Result) -> dict[str, Estimate]:
    return details_of(result).estimates


def all_estimates_of(result: Result) -> dict[str, Estimate]:
    """With the two that a sharp result adds."""
    return estimates_of(result) | ({"pics": result.pics, "counted_pcs": result.counted_pcs} if result.sharp else {})


def is_redundant(result: Result, name: str) -> bool:
    """Whether that estimate says only what PCS or REP does."""
    if name == "switches":
        return result.switches.se == result.rep.se or result.macroreps == 1
    if name == "eoc":
        return not result.procedure.facts.goal.has_a_loss
    if name == "unbounded":
        return not details_of(result).tally[name]
    return name in LIKE_PCS and getattr(result, name) == result.counted_pcs


def setting_of(result: Result) -> str:
    goal = ", smaller is better" if result.minimize else ""
    return f"{counted(result.macroreps, 'macro-replication')}, seed {result.seed}{goal}, rands-fast {result.version}"


def remarks_on(result: Result) -> Iterator[str]:
    if result.estimator != COUNTING:
        wrong = counted(result.macroreps - details_of(result).tally["correct"], "run")
        gain = f"{float(f'{result.gain:.2g}'):,g}"
        yield (
            f"1 − PCS = {result.pics}, by the {result.estimator} estimator, whose interval is asymptotic. "
            f"It is worth {gain} times as many counted runs; {wrong} went wrong."
        )
    elif result.sharp:
        yield f"1 − PCS = {result.pics}."
    yield details_of(result).promise
    if result.broken_assumptions:
        yield f"This model breaks its assumptions of: {', '.join(result.broken_assumptions)}."
    claim = details_of(result).claim
    if claim.measure and claim.is_missed(getattr(result, claim.measure)):
        excuse = f", but {' and '.join(claim.excuses())}" if claim.excuses() else ""
        yield f"{LABELS[claim.measure]} is below the promised {claim.level:g}{excuse}."
    if result.lower_bound:
        yield f"REP is {result.rep_over_bound} times the lower bound for that promise, {result.lower_bound:,.1f}."
    yield from result.notes
    if result.truncated:
        effect = ", which voids the guarantee" if claim.measure in ("pcs", "pgs") else ""
        yield (
            f"Truncated: {counted(result.truncated, 'run')} reached {details_of(result).limit}{effect}. "
            "REP is only a lower bound, which that limit sets."
        )
