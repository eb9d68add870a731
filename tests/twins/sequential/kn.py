from scipy import optimize

from tests.twins.shared import beaten, pair_variances, race


def kn(p, data):
    def bound(eta):
        terms = [
            (1 + 2 * eta * (2 * p.b - j) * j / p.b) ** (-(p.n0 - 1) / 2) * (-1) ** (j + 1) for j in range(1, p.b + 1)
        ]
        return sum(terms) - terms[-1] / 2

    eta = optimize.brentq(lambda eta: bound(eta) - p.alpha / (data.k - 1), 0, 1e9, xtol=1e-15)
    a = 2 * p.b * eta * (p.n0 - 1) * pair_variances(data.x[:, : p.n0]) / (2 * p.b * p.delta)
    return race(data, lambda r, sums, alive: beaten(data, sums, alive, a - r * p.delta / (2 * p.b)), p.n0)
