import math

import numpy as np
from scipy import stats

from tests.twins.budget.ocba import budgeted


def chick_inoue_weights(means, v, counts, b):
    gamma, share = np.zeros(len(v)), v / counts
    for i in range(len(v)):
        if i != b and share[i] + share[b]:
            lam = 1 / (share[i] + share[b])
            nu = lam**-2 / (share[i] ** 2 / (counts[i] - 1) + share[b] ** 2 / (counts[b] - 1))
            d = (means[b] - means[i]) * math.sqrt(lam)
            gamma[i] = math.sqrt(lam) * (nu + d**2) / (nu - 1) * stats.t.pdf(d, nu)
    gamma[b] = gamma.sum()
    return np.sqrt(v * gamma)


chick_inoue = budgeted(chick_inoue_weights)
