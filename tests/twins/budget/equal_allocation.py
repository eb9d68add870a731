from tests.twins.shared import largest_mean


def equal_allocation(p, data):
    return largest_mean(data, p.budget // data.k)
