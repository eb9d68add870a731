from rands_fast.constants.counts import difference_size
from tests.twins.shared import largest_mean


def bernoulli_difference(p, data):
    return largest_mean(data, difference_size(data.k, p.alpha, p.delta))
