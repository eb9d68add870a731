"""The sharp estimate of 1 - PCS, and when to trust counting instead."""

from dataclasses import dataclass

from rands_fast.engine import estimates
from rands_fast.engine.estimates import Estimate
from rands_fast.engine.estimators import COUNTING, Estimator
from rands_fast.engine.outcomes import SHARP
from rands_fast.engine.tally import Moments, Tally
from rands_fast.support.checks import counted

_DISAGREEMENT = 1e-3
"""The count's chance, at the sharp interval's nearer end, below which the two disagree."""
_RIGHT_TAIL = 2.3
"""Runs that miss a long tail show too little skewness, and are the ones that pass its test. So the interval allows for
so many times what they show. For GLR, tilted, that raised their coverage at 1,000 runs from 0.85 to 0.92."""
_LEAST_ERROR = 1e-90
"""Below it the values' cubes, and so their skewness, are lost to underflow."""
_ROUNDING = 1e-9
"""Of the values' variance over their squared mean."""
_OUT_OF_REACH = 4
"""A limit on observations at so many times the longest run adds nothing to the error."""
_OFTEN_TRUNCATED = 0.25
"""From this share on, the runs show what truncation adds."""


@dataclass(frozen=True)
class Error:
    """1 - PCS, and how it was estimated."""

    pics: Estimate
    estimator: str = COUNTING
    gain: float = 1.0
    notes: tuple[str, ...] = ()


def _interval(moments: Moments, n: int) -> Estimate:
    plain = estimates.mean(moments, n, _RIGHT_TAIL)
    return estimates.Small(plain.value, plain.se, max(plain.low, 0.0), min(plain.high, 1.0))


def limits_of(tally: Tally, tail: float) -> Estimate:
    """Of 1 - PCS, each with that chance to be passed."""
    return estimates.mean(tally[SHARP.key], tally.n, _RIGHT_TAIL, tail)


def _disagree(sharp: Estimate, wrong: int, n: int) -> bool:
    from scipy.special import bdtr, bdtrc

    too_few = bdtr(wrong, n, sharp.low) < _DISAGREEMENT
    too_many = wrong > 0 and bdtrc(wrong - 1, n, sharp.high) < _DISAGREEMENT
    return bool(too_few or too_many)


def _is_seldom_truncated(cap: int | None, tally: Tally) -> bool:
    """A few truncated runs may then hold most of the error, and a sample without them looks tame."""
    if cap is None or tally["truncated"] >= _OFTEN_TRUNCATED * tally.n:
        return False
    _, longest = tally.histogram.at(tally.n)
    return cap < _OUT_OF_REACH * longest and not estimates.never_varied(tally["observations"], tally.n)


def _doubt(estimator: Estimator, tally: Tally) -> str:
    """Why the sharp estimate is not to be trusted, if it is not."""
    n = tally.n
    moments = tally[SHARP.key]
    wrong = n - tally["correct"]
    name = f"the {estimator.name} estimator"
    if _is_seldom_truncated(estimator.cap, tally):
        return (
            f"{name} may miss the errors of rare truncated runs; it needs a max_observations of {_OUT_OF_REACH} times "
            "the longest run, or none"
        )
    if n < estimator.fewest_runs:
        return f"{name} needs at least {estimator.fewest_runs} runs here"
    if moments.total < n * _LEAST_ERROR:
        return f"{name} finds an error below {_LEAST_ERROR:g}, which is too small for an interval"
    if n * moments.squares - moments.total**2 < _ROUNDING * moments.total**2:
        return f"{name} has seen only one value"
    if n < (needed := estimates.runs_to_trust(moments, n)):
        return f"{name} has skewness {estimates.skewness(moments, n):.2g} here, and needs at least {needed:,} runs"
    sharp = _interval(moments, n)
    if not sharp.value < 1:
        return f"{name} finds an error of 1 or more"
    if _disagree(sharp, wrong, n):
        hint = "; the best's place may matter to this procedure" if estimator.shuffles else ""
        return f"{name} gave 1 − PCS = {sharp}, which {counted(wrong, 'wrong answer')} contradict{hint}"
    return ""


def error_of(estimator: Estimator, tally: Tally, pcs: Estimate) -> Error:
    """`pcs` is the counted one."""
    n = tally.n
    why_not = estimator.why_not
    if estimator.is_sharp:
        why_not = _doubt(estimator, tally)
    if why_not or not estimator.is_sharp:
        return Error(estimates.pics_of(pcs), notes=(f"PCS is counted, since {why_not}.",) if why_not else ())
    pics = _interval(tally[SHARP.key], n)
    gain = pics.value * (1 - pics.value) / (n * pics.se**2)
    notes = ("The sharp PCS is the mean over all places of the best system.",) if estimator.shuffles else ()
    return Error(pics, estimator.name, gain, notes)
