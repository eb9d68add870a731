import numpy as np
from scipy import stats

import rands_fast as rf
from tests.twins.shared import largest_mean


def screen_and_select(p, data, h, discount, size):
    n0 = np.broadcast_to(p.n0, data.k)
    t, s2 = stats.t.ppf((1 - p.alpha * p.screening_share) ** (1 / (data.k - 1)), n0 - 1), data.sample_variances(n0)
    counts, kept = np.zeros(data.k, int), []
    for first in range(0, data.k, size):
        group = list(range(first, min(first + size, data.k)))
        if counts.sum() + n0[group].sum() > data.cap:
            break
        counts[group] = n0[group]
        means, share = data.sample_means(counts), t**2 * s2 / np.maximum(counts, 1)
        allowance = np.maximum(0, np.sqrt(np.add.outer(share, share)) - discount)
        new = [i for i in group if all(means[i] >= means[l] - allowance[i, l] for l in group + kept)]
        kept += new
        if len(kept) > 1 or group[-1] < data.k - 1:
            wanted = counts.copy()
            wanted[new] = np.maximum(n0[new], np.ceil(h**2 * s2[new] / p.delta**2))
            if wanted.sum() > data.cap:
                break
            counts = wanted
    return largest_mean(data, counts, kept)


def nsgs(p, data):
    h = rf.constants.rinott(data.k, 1 - p.alpha * (1 - p.screening_share), p.n0)
    return screen_and_select(p, data, h, p.delta, getattr(p, "group_size", data.k))
