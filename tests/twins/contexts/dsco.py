import numpy as np

from tests.twins.contexts.shared import by_context
from tests.twins.shared import z_squares


def dsco(p, data):
    def choose(means, variances, counts, b, i):
        def merit(one):
            least = z_squares(means, variances, counts + (np.arange(len(means)) == one), b).min()
            return least, variances[one] / counts[one] / (counts[one] + 1)

        return max((b, i), key=merit)

    return by_context(p, data, choose)
