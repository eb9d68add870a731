import numpy as np

from tests.twins.shared import stepwise, z_squares


def aoap(p, data):
    def choose(means, variances, counts, b):
        j = data.best(-z_squares(means, variances, counts, b))
        least = {i: z_squares(means, variances, counts + (np.arange(data.k) == i), b).min() for i in (b, j)}
        return max((b, j), key=lambda i: (least[i], variances[i] / counts[i] / (counts[i] + 1)))

    return stepwise(p, data, choose)
