"""A sequential test of an error rate that stays valid however and whenever it is stopped.

The likelihood ratio against a rate p0, mixed over rates on one side of p0, is a supermartingale under every rate on the
other side. By Ville's inequality it ever reaches 1/level with probability at most that level.
"""

import math

from rands_fast.engine.sharp import limits_of
from rands_fast.engine.tally import Tally

_PRIOR_ERRORS = 5.0
"""The mixing Beta distribution has mean p0 and the weight of this many errors."""


def log_evidence(errors: int, n: int, p0: float, above: bool) -> float:
    """The log of the mixed ratio, for the claim that the error rate is above p0, or below it."""
    from scipy import special

    def log_mass(a: float, b: float) -> float:
        share = special.betainc(b, a, 1 - p0) if above else special.betainc(a, b, p0)
        return float(special.betaln(a, b)) + math.log(share) if share > 0 else -math.inf

    a, b = _PRIOR_ERRORS, _PRIOR_ERRORS * (1 - p0) / p0
    return (
        log_mass(a + errors, b + n - errors) - log_mass(a, b) - errors * math.log(p0) - (n - errors) * math.log1p(-p0)
    )


def verdict(errors: int, n: int, alpha: float, tolerance: float, level: float) -> str:
    """ "fails" if the rate is shown to exceed α, "holds" if it is shown to be below α + tolerance, else "undecided"."""
    if log_evidence(errors, n, alpha, above=True) >= -math.log(level):
        return "fails"
    return "holds" if log_evidence(errors, n, alpha + tolerance, above=False) >= -math.log(level) else "undecided"


def sharp_verdict(tally: Tally, look: int, alpha: float, tolerance: float, level: float) -> str:
    """The same from a sharp estimate, whose limits are asymptotic. Looks 1, 2, ... have shares that add up to 1."""
    error = limits_of(tally, level / (look * (look + 1)))
    if error.low > alpha:
        return "fails"
    return "holds" if error.high < alpha + tolerance else "undecided"
