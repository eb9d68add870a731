import rands_fast as rf
from tests.twins.shared import largest_mean, within_cap


def rinott(p, data):
    h = rf.constants.rinott(data.k, 1 - p.alpha, p.n0)
    return largest_mean(data, within_cap(data, p.n0, h**2 * data.sample_variances(p.n0) / p.delta**2))
