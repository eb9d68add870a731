from tests.twins.shared import h_of, largest_mean


def bechhofer(p, data):
    return largest_mean(data, max(1, h_of(p, data) ** 2 * data.variances.max() / p.delta**2))
