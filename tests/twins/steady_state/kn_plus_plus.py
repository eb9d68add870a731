import functools

from tests.twins.shared import beaten, pair_variances, race


def kn_plus_plus(p, data):
    @functools.cache
    def table(updates):
        m, b = p.batch_size, p.n0 // p.batch_size
        for u in range(1, updates + 1):
            m, b = (2 * m, b) if u % 3 or 2 * b > 256 else (m, 2 * b)
        h2 = (b - 1) * ((2 * (1 - (1 - p.alpha) ** (1 / (data.k - 1)))) ** (-2 / (b - 1)) - 1)
        return h2 * m * pair_variances(data.x[:, : m * b].reshape(data.k, b, m).mean(axis=2)) / (2 * p.delta)

    def leaving(r, sums, alive):
        return beaten(data, sums, alive, table((r // p.n0).bit_length() - 1) - r * p.delta / 2)

    return race(data, leaving, p.n0)
