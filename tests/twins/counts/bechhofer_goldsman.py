import numpy as np

from rands_fast.constants.counts import truncation_point
from tests.twins.shared import odds_rule, wins


def bechhofer_goldsman(p, data):
    return odds_rule(p, data, wins(data), truncation_point(data.k, p.alpha, p.theta) or np.inf)
