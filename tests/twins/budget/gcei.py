import numpy as np

from tests.twins.shared import stepwise, z_squares


def gcei(p, data):
    def choose(means, variances, counts, b):
        z, noise = z_squares(means, variances, counts, b), variances / counts + variances[b] / counts[b]
        g = np.divide(
            np.exp(np.maximum((z.min() - z) / 2, -700)), np.sqrt(noise), out=np.zeros(data.k), where=z < 1e300
        )
        gains = g * variances / counts**2
        j = data.best(gains, set(range(data.k)) - {b})
        return b if g.sum() * variances[b] / counts[b] ** 2 >= gains[j] * (1 - 1e-9) else j

    return stepwise(p, data, choose)
