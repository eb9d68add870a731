import itertools

import numpy as np

from tests.twins.constrained.feasibility import Checks, h_squared


def ak_plus(p, data):
    h2 = h_squared(p.alpha / (data.k - 1 + len(p.constraints)), p.n0)
    checks, first = Checks(p, data, h2), data.x[:, : p.n0]
    heights = h2 * (first[:, None] - first).var(axis=2, ddof=1) / (2 * p.delta)
    counts, left, behind = np.full(data.k, p.n0), list(range(data.k)), set()
    for r in itertools.count(p.n0):
        undecided = [i for i in left if not checks.is_feasible(i)]
        left = [i for i in left if not (i in undecided and checks.fails(i, r))]
        for l in undecided:
            if l in left and checks.is_feasible(l):
                left = [i for i in left if (i, l) not in behind]
        sums = data.x[:, :r].sum(axis=1)
        falls = {
            (i, l)
            for i, l in itertools.permutations(left, 2)
            if not {(i, l), (l, i)} & behind
            and sums[l] - sums[i] >= max(heights[i, l] - p.delta * r / 2, 0)
            and data.best(sums, [i, l]) == l
        }
        behind |= falls
        left = [i for i in left if not any((i, l) in falls and checks.is_feasible(l) for l in range(data.k))]
        if not left or (len(left) == 1 and checks.is_feasible(left[0])) or counts.sum() + len(left) > data.cap:
            return checks.answer(data, left, counts)[1:]
        counts[left] += 1
