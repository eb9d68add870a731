import numpy as np

from tests.twins.shared import h_of, largest_mean


def damerdji(p, data):
    return largest_mean(data, np.maximum(1, h_of(p, data) ** 2 * data.variances / p.delta**2))
