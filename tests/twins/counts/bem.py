import numpy as np

import rands_fast as rf
from tests.twins.shared import wins


def bem(p, data):
    n = rf.constants.bem(data.k, 1 - p.alpha, p.theta)
    return data.best(wins(data)[:, :n].sum(axis=1)), np.full(data.k, n)
