import numpy as np
from scipy import special

from tests.twins.shared import one_at_a_time


def knowledge_gradient(p, data):
    def log_values(n):
        means, (deviations, squares) = (
            data.sample_means(n),
            np.transpose([data.moments(i, n[i]) for i in range(data.k)]),
        )
        sigma = np.sqrt(np.maximum(n * squares - deviations**2, 0) / (n * (n - 1)) / (n * (n + 1)))
        if p.known_variances:
            sigma = np.sqrt(data.variances / (n * (n + 1)))
        distance = np.abs([means[i] - np.delete(means, i).max() for i in range(data.k)])
        with np.errstate(all="ignore"):
            z = distance / sigma
            rest = np.where(z < 1e3, 1 - z * special.erfcx(z / 2**0.5) * (np.pi / 2) ** 0.5, (1 - 3 / z**2) / z**2)
            return np.where(sigma > 0, np.log(sigma * rest) - z * z / 2, -np.inf)

    return one_at_a_time(p, data, p.n0, log_values)
