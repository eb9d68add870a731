"""The shares of observations that make the least evidence against any rival greatest, and that evidence, 1/T*."""

import math

import numpy as np

from rands_fast.support.checks import Array, InputError

_HALVINGS = 100


def for_normal(means: Array, variances: Array) -> tuple[Array, float]:
    """The shares and T*. Larger is better."""
    from scipy.optimize import brentq

    b = int(means.argmax())
    gaps = np.delete(means[b] - means, b)
    of_rivals = np.delete(variances, b)
    if gaps.min() == 0 or variances.min() == 0:
        raise InputError("optimal shares need a single best system, and variances above 0")
    squares = (gaps / gaps.min()) ** 2

    def balance(t: float) -> float:
        """With w_b = σ²_b/y, equal rates need w_i = σ²_i/(d²_i - y). Here y = 1/(1 + e^-t), of the least d²."""
        y = 1 / (1 + math.exp(-t))
        rest = 1 / (1 + math.exp(t))
        return math.log(variances[b] / y**2) - math.log(np.sum(of_rivals / (squares - 1 + rest) ** 2))

    t = brentq(balance, -200, 200, xtol=1e-14)
    weights = np.insert(of_rivals / (squares - 1 + 1 / (1 + math.exp(t))), b, variances[b] * (1 + math.exp(-t)))
    return weights / weights.sum(), float(2 * weights.sum() / gaps.min() ** 2)


def kl(p: Array | float, q: Array | float) -> Array:
    from scipy.special import rel_entr

    return np.asarray(rel_entr(p, q) + rel_entr(1 - p, 1 - q))


def for_bernoulli(chances: Array) -> tuple[Array, float]:
    """The same, by Garivier and Kaufmann's Theorem 5."""
    from scipy.optimize import brentq

    b = int(chances.argmax())
    best = chances[b]
    rivals, place, repeats = np.unique(np.delete(chances, b), return_inverse=True, return_counts=True)
    if rivals[-1] == best:
        raise InputError("optimal shares need a single best system")

    def pooled_at(evidence: float) -> tuple[Array, Array]:
        """Each rival's mean pooled with the best's, and its observations for each of the best's."""
        low = np.zeros(len(rivals))  # of the rival's part of the two
        high = np.ones(len(rivals))
        for _ in range(_HALVINGS):
            part = np.minimum((low + high) / 2, 1 - 1e-15)
            pooled = best - part * (best - rivals)
            is_short = kl(best, pooled) + part / (1 - part) * kl(rivals, pooled) < evidence
            low = np.where(is_short, part, low)
            high = np.where(is_short, high, part)
        return pooled, part / (1 - part)

    def balance(evidence: float) -> float:
        pooled = pooled_at(evidence)[0]
        return float(repeats @ (kl(best, pooled) / np.maximum(kl(rivals, pooled), 1e-100)) - 1)

    most = min(float(kl(best, rivals[-1])), 30.0)
    evidence = brentq(balance, most * 1e-9, most, xtol=1e-300, rtol=1e-12, maxiter=500)
    weights = np.insert(pooled_at(evidence)[1][place], b, 1.0)
    return weights / weights.sum(), float(weights.sum() / evidence)
