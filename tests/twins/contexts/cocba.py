import numpy as np

from tests.twins.contexts.shared import by_context


def cocba(p, data):
    def choose(means, variances, counts, b, i):
        terms = np.divide(counts**2, variances, out=np.zeros(len(means)), where=variances > 0)
        return b if 0 < terms[b] < np.delete(terms, b).sum() * (1 - 1e-9) else i

    return by_context(p, data, choose)
