import math

from tests.twins.shared import one_at_a_time


def explore_first_greedy(p, data):
    return one_at_a_time(p, data, math.floor(p.share * p.budget / data.k + 1e-9), data.sample_means)
