import math

import numpy as np

import rands_fast as rf


def avc(p, data):
    """In exact integers. A tie within a vector goes by priority."""
    n = p.n or rf.constants.bem(data.k, 1 - p.alpha, p.theta)
    x, scores = data.x[:, :n], []
    for i in range(data.k):
        below = [
            ((x[l] <= x[i, :, None]) if data.priority[i] > data.priority[l] else (x[l] < x[i, :, None]))
            .sum(axis=1)
            .tolist()
            for l in range(data.k)
            if l != i
        ]
        scores.append(sum(math.prod(column) for column in zip(*below, strict=True)))
    return data.best(scores), np.full(data.k, n)
