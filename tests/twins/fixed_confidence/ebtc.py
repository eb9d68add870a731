import numpy as np

from tests.twins.fixed_confidence.shared import evidence, first_stage, variances_of
from tests.twins.shared import stepwise


def ebtc(p, data):
    owed, penalty = np.zeros(data.k), not p.delta if p.penalty is None else p.penalty

    def choose(means, variances, counts, b):
        i = data.best(-evidence(p, data, means, variances, counts, b) - penalty * np.log(counts))
        v = variances_of(p, data, variances) / counts
        owed[i] += v[i] / (v[i] + v[b]) if v[i] + v[b] else 0.5
        if owed[i] < -1e-9:
            return b
        owed[i] -= 1
        return i

    return stepwise(p, data, choose, first_stage(p))
