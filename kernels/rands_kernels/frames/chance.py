"""Robbins' (1970) bounds on a probability, which hold at every n at once."""

import math

from rands_kernels.base.jit import device

_STEPS = 40
_CLOSE_ENOUGH = 1e-9  # in log-odds


@device
def least_chance(successes: float, n: float, log_level: float) -> float:
    """The θ below s/n at which B(s + ½, n - s + ½) / (π θ^s (1 - θ)^(n - s)) is one over the level.

    The log-likelihood is concave in the log-odds, so Newton's steps come up to the root from below, on the safe side.
    """
    if successes == 0.0:
        return 0.0
    failures = n - successes
    log_beta = math.lgamma(successes + 0.5) + math.lgamma(failures + 0.5) - math.lgamma(n + 1.0)
    target = log_beta - math.log(math.pi) + log_level
    if failures == 0.0:
        return math.exp(target / n)
    information = successes * failures / n
    odds = math.log(successes / failures) - math.sqrt((math.log(n) - 2.0 * log_level) / information)
    for _ in range(_STEPS):
        ratio = math.exp(odds)
        excess = successes * odds - n * math.log1p(ratio) - target
        step = excess / (successes - n * ratio / (1.0 + ratio))
        odds -= step
        if abs(step) < _CLOSE_ENOUGH:
            break
    return 1.0 / (1.0 + math.exp(-odds))
