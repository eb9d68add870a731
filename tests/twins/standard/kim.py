import numpy as np

from tests.twins.shared import beaten, pair_variances, race


def kim(p, data):
    x, standard = data.x, p.standard or 0
    if p.standard_value is not None:
        x, standard = np.vstack([x, np.full(x.shape[1], data.sign * p.standard_value)]), data.k
    is_standard = np.arange(len(x)) == standard
    delta = np.where(is_standard[:, None] | is_standard, p.delta / 2, p.delta)
    h2 = (p.n0 - 1) * ((2 * p.alpha / (len(x) - 1)) ** (-2 / (p.n0 - 1)) - 1)
    a = h2 * pair_variances(x[:, : p.n0]) / (2 * delta)

    def leaving(r, sums, alive):
        return beaten(data, sums + is_standard * r * p.delta / 2, alive, a - r * delta / 2)

    return race(data, leaving, p.n0, x)
