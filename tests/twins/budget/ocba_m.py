import numpy as np

from tests.twins.budget.ocba import budgeted


def top_m_weights(p, data, means, v, counts):
    last, first = data.ranked(range(data.k), means)[::-1][p.m - 1 : p.m + 1]
    pull = {"variances": v, "errors": np.sqrt(v / counts), "midpoint": np.ones(data.k)}[p.boundary]
    both = pull[last] + pull[first]
    gaps = np.abs(means - (means[first] + (means[last] - means[first]) * (pull[first] / both if both else 0.5)))
    least = gaps[v > 0].min(initial=np.inf)
    return v * np.divide(least, gaps, out=np.ones(data.k), where=gaps > least) ** 2


ocba_m = budgeted(top_m_weights)
