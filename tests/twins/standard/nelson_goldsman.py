import numpy as np

from rands_fast.constants.means import nelson_goldsman as nelson_goldsman_constants
from tests.twins.two_stage.dudewicz_dalal import weighted_means


def nelson_goldsman(p, data):
    known = p.standard_value is not None
    h, g = nelson_goldsman_constants(data.k - 1 + known, p.alpha, p.n0, known)
    means, counts = weighted_means(p, data, h)
    means, standard = (np.append(means, data.sign * p.standard_value), data.k) if known else (means, p.standard or 0)
    alternative = data.best(means, set(range(len(means))) - {standard})
    return standard if means[standard] + g * p.delta / h > means[alternative] else alternative, counts
