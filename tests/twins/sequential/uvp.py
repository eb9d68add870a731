import numpy as np

from tests.twins.shared import beaten, root_over_the_lesser


def uvp(p, data):
    a = root_over_the_lesser("uvp", p.n0, 1 - (1 - p.alpha) ** (1 / (data.k - 1))) / p.delta
    deviations, squares = np.transpose([data.moments(i, p.n0) for i in range(data.k)])
    v = np.maximum(squares - deviations**2 / p.n0, 0) / (p.n0 - 1)
    counts, alive = np.full(data.k, p.n0), list(range(data.k))
    while True:
        means = data.sample_means(counts)
        out = beaten(data, means, alive, a * np.add.outer(v / counts, v / counts) - p.delta / 2)
        alive = [i for i in alive if i not in out]
        if len(alive) == 1 or counts.sum() == data.cap:
            return data.best(means, alive), counts
        counts[data.best(np.sqrt(v) / counts, alive)] += 1
