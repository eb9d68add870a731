from rands_fast.constants.counts import relative_risk_size
from tests.twins.shared import largest_mean


def bernoulli_relative_risk(p, data):
    return largest_mean(data, relative_risk_size(data.k, p.alpha, p.theta, p.floor))
