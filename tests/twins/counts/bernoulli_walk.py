import numpy as np

from tests.twins.shared import odds_rule


def bernoulli_walk(p, data):
    return odds_rule(p, data, data.x, np.inf)
