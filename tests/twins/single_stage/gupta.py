import math

import numpy as np

import rands_fast as rf
from tests.twins.shared import largest_mean


def gupta(p, data):
    return largest_mean(data, p.n)


def gupta_subset(p, data):
    means, h = data.x[:, : p.n].mean(axis=1), rf.constants.equicorrelated_normal(data.k, 1 - p.alpha)
    return np.flatnonzero(means >= means.max() - h * math.sqrt(2 * data.variances.max() / p.n))
