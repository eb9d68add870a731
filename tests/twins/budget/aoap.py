import numpy as np

from tests.twins.shared import Largest, beliefs, stepwise, z_squares


def for_several(p, data):
    taken = np.full(data.k, p.n0)
    best = Largest(data, taken, p.m, lambda counts: beliefs(p, data, counts)[0])

    def choose(means, variances, counts, _):
        best.follow(taken)

        def z(n):
            return {(i, j): z_squares(means, variances, n, i)[j] for i in best.members for j in best.outsiders}

        now = z(counts)
        pair = min(now, key=lambda pair: (now[pair], *(-int(data.priority[i]) for i in pair)))
        least = {i: min(z(counts + (np.arange(data.k) == i)).values()) for i in pair}
        chosen = max(pair, key=lambda i: (least[i], variances[i] / counts[i] / (counts[i] + 1)))
        taken[chosen] += 1
        return chosen

    counts = stepwise(p, data, choose)[1]
    best.follow(counts)
    return best.selected(counts), counts


def aoap(p, data):
    if p.m:
        return for_several(p, data)

    def choose(means, variances, counts, b):
        j = data.best(-z_squares(means, variances, counts, b))
        least = {i: z_squares(means, variances, counts + (np.arange(data.k) == i), b).min() for i in (b, j)}
        return max((b, j), key=lambda i: (least[i], variances[i] / counts[i] / (counts[i] + 1)))

    return stepwise(p, data, choose)
