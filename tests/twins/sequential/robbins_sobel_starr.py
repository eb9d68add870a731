from tests.twins.shared import h_of, largest_mean


def robbins_sobel_starr(p, data):
    n = p.n0
    while n < h_of(p, data) ** 2 * data.sample_variances(n).mean() / p.delta**2:
        n += 1
    return largest_mean(data, n)
