import numpy as np
from scipy import stats

import rands_fast as rf
from rands_kernels.procedures.budget.top_two import OTHER_SEED
from tests.twins.shared import stepwise, z_squares


def draws(data):
    """Of k + 1 normals each, from batches of which the rest is dropped."""
    size, n = max(512, data.k + 8) // 8 * 8, 0
    while True:
        normals = rf.Normal([0, 0]).sample((2 * n + 8) * size, data.stream[0] ^ OTHER_SEED, data.stream[1])[0]
        for batch in normals.reshape(-1, size)[n:]:
            yield from batch[: size - size % (data.k + 1)].reshape(-1, data.k + 1)
        n = 2 * n + 8


def top_two(p, data):
    source = draws(data)

    def choose(means, variances, counts, _):
        *z, coin = next(source)
        first = data.best(means + np.sqrt(variances / counts) * z)
        if coin < stats.norm.ppf(p.beta):
            return first
        for _ in range(100 if p.rule == "ttts" else 0):
            if (second := data.best(means + np.sqrt(variances / counts) * next(source)[:-1])) != first:
                return second
        return data.best(-z_squares(means, variances, counts, first))

    return stepwise(p, data, choose)
