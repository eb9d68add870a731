import numpy as np
from scipy import special

from tests.twins.shared import stepwise


def knowledge_gradient(p, data):
    def choose(means, variances, n, _):
        sigma = np.sqrt(variances / (n * (n + 1)))
        distance = np.abs([means[i] - np.delete(means, i).max() for i in range(data.k)])
        with np.errstate(all="ignore"):
            z = distance / sigma
            rest = np.where(z < 1e3, 1 - z * special.erfcx(z / 2**0.5) * (np.pi / 2) ** 0.5, (1 - 3 / z**2) / z**2)
            return data.best(np.where(sigma > 0, np.log(sigma * rest) - z * z / 2, -np.inf))

    return stepwise(p, data, choose)
