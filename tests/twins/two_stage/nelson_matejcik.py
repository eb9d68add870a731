import numpy as np

import rands_fast as rf
from tests.twins.shared import largest_mean, within_cap


def nelson_matejcik(p, data):
    x, df = data.x[:, : p.n0], (data.k - 1) * (p.n0 - 1)
    s2 = 2 * np.sum((x - x.mean(axis=1, keepdims=True) - x.mean(axis=0) + x.mean()) ** 2) / df
    g = rf.constants.equicorrelated_t(data.k, 1 - p.alpha, df)
    return largest_mean(data, within_cap(data, p.n0, g**2 * s2 / p.delta**2))
