"""A bound on the difference of two probabilities, which holds at every n, also while they have never differed.

With differences d of -1, 0 or 1, it is the u at which the mean over the stakes f of Π (1 - f + f (1 - d)/(1 - u)) is
one over the level. If the true mean is u or more, each product is a supermartingale.
"""

import math

from rands_kernels.base.jit import device, inline

_STAKES = 9  # 0.9, and then 1/2, 1/4 and so on
_STEPS = 60
_CLOSE_ENOUGH = 1e-9
_CERTAIN = 40.0  # the y at which u rounds to 1


@inline
def _log_wealth(ahead: float, level: float, behind: float, y: float) -> tuple[float, float]:
    """And its slope, at y = -ln(1 - u)."""
    odds = math.exp(y)
    peak = -math.inf
    total = slope = 0.0
    for s in range(_STAKES):
        f = 1.0 / (1 << s) if s else 0.9
        on_a_tie = 1.0 - f + f * odds
        on_a_win = on_a_tie + f * odds
        log_product = ahead * math.log(1.0 - f) + level * math.log(on_a_tie) + behind * math.log(on_a_win)
        own_slope = f * odds * (level / on_a_tie + 2.0 * behind / on_a_win)
        share = math.exp(-abs(log_product - peak))
        if log_product > peak:
            peak = log_product
            total = total * share + 1.0
            slope = slope * share + own_slope
        else:
            total += share
            slope += own_slope * share
    return peak + math.log(total / _STAKES), slope / total


@device
def greatest_difference(ahead: float, level: float, behind: float, log_level: float) -> float:
    """From the counts of d = 1, 0 and -1.

    The log of the wealth is convex in y, so from the second on Newton's steps come down to the root, on the safe side.
    """
    n = ahead + level + behind
    if ahead == n:
        return 1.0
    evidence = 2.0 - log_level
    y = math.log((n + math.sqrt(2.0 * evidence * (ahead + behind)) + evidence) / (level + 2.0 * behind))
    for _ in range(_STEPS):
        log_wealth, slope = _log_wealth(ahead, level, behind, y)
        before = y
        y = min(y - (log_wealth + log_level) / slope, _CERTAIN)
        if abs(y - before) < _CLOSE_ENOUGH:
            break
    return -math.expm1(-y)
