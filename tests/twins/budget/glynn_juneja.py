import numpy as np

import rands_fast as rf
from tests.twins.shared import stepwise


def glynn_juneja(p, data):
    """Ties for the best become the least of gaps, and no variance the least of variances."""
    b, gaps = data.means.argmax(), data.means.max() - data.means
    gaps = np.where(np.arange(data.k) == b, 0, np.maximum(gaps, 1e-6 * gaps.max() or 1))
    shares = rf.planning.optimal_shares(-gaps, np.maximum(data.variances, 1e-40)) * (data.variances > 0)
    return stepwise(p, data, lambda means, variances, counts, b: data.best(shares / counts))
