import functools

import numpy as np
from scipy.optimize import brentq

import rands_fast as rf
from tests.twins.fixed_confidence.shared import chances, first_stage, is_binary, kl, variances_of
from tests.twins.shared import stepwise


@functools.cache
def binary_shares(means, b):
    best = min(means[b], 1 - 1e-6)
    rivals = np.maximum(np.delete(means, b), 1e-6)

    def ratio(low, level):
        def shortfall(x):
            pooled = (best + x * low) / (1 + x)
            return kl(best, pooled) + x * kl(low, pooled) - level

        return brentq(shortfall, 0, 1e3) if shortfall(1e3) > 0 else 1e3

    def balance(level):
        x = np.array([ratio(low, level) for low in rivals])
        pooled = (best + x * rivals) / (1 + x)
        return np.sum(kl(best, pooled) / kl(rivals, pooled)) - 1

    most = kl(best, rivals.max())
    level = brentq(balance, most * 1e-3, most, xtol=1e-15)
    weights = np.insert([ratio(low, level) for low in rivals], b, 1)
    return weights / weights.sum()


def tracking(p, data):
    def choose(means, variances, counts, b):
        t, raised = counts.sum(), means + (p.delta or 0) * (np.arange(data.k) == b)
        if counts.min() < np.sqrt(t) - data.k / 2:
            return data.best(-counts)
        if np.sum(raised == raised[b]) > 1:
            return data.best(-counts, np.flatnonzero(raised == raised[b]))
        if is_binary(p, data) and not p.delta:
            shares = binary_shares(tuple(chances(means, data)), b)
        else:
            variances = variances_of(p, data, variances)
            shares = rf.planning.optimal_shares(raised, np.maximum(variances, 1e-6 * variances.max() or 1))
        claims = t * shares - counts
        return data.best(1 * (claims >= claims.max() - 1e-7 * t))

    return stepwise(p, data, choose, first_stage(p))
