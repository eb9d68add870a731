import math
from fractions import Fraction

import numpy as np


def successive_rejects(p, data):
    k, counts, alive = data.k, np.zeros(data.k, int), list(range(data.k))
    log_bar = Fraction(1, 2) + sum(Fraction(1, i) for i in range(2, k + 1))
    for j in range(1, k):
        n = math.ceil((p.budget - k) / (log_bar * (k + 1 - j)))
        if counts.sum() + (n - counts[alive]).sum() > data.cap:
            break
        counts[alive] = n
        alive = data.ranked(alive, data.sample_means(counts))[1:]
    return data.best(data.sample_means(counts), alive), counts
