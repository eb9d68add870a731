import numpy as np

from tests.twins.shared import stepwise, z_squares


def bold(p, data):
    def choose(means, variances, counts, b):
        terms = np.divide(counts**2, variances, out=np.zeros(data.k), where=variances > 0)
        is_behind = 0 < terms[b] < np.delete(terms, b).sum() * (1 - 1e-9)
        return b if is_behind else data.best(-z_squares(means, variances, counts, b))

    return stepwise(p, data, choose)
