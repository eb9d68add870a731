import math

from tests.twins.shared import h_of, largest_mean, within_cap


def damerdji_two_stage(p, data):
    m = p.n0 or max(2, math.ceil(p.delta**-2))
    return largest_mean(data, within_cap(data, m, h_of(p, data) ** 2 * data.sample_variances(m) / p.delta**2))
