import numpy as np

from tests.twins.shared import beaten, pair_variances


def knockout(p, data):
    counts, alive, means, r = np.zeros(data.k, int), data.drawn_by_lot(), np.full(data.k, -np.inf), 0
    reached = np.zeros(data.k, int)  # counts, and what was skipped
    while len(alive) > 1:
        r += 1
        groups = [alive[at : at + p.group_size] for at in range(0, len(alive) - 1, p.group_size)]
        for group in groups if data.shared else ():
            reached[group] = reached[group].max()
        base, before, a = reached.copy(), counts.copy(), np.zeros((data.k, data.k))
        if counts.sum() + p.n0 * sum(map(len, groups)) > data.cap:
            break

        def screen(group, n, base=base, before=before, a=a):
            sums = np.zeros(data.k)
            sums[group] = [data.first(i, base[i] + n)[base[i] :].sum() for i in group]
            reached[group], counts[group], means[group] = base[group] + n, before[group] + n, sums[group] / n
            for i in beaten(data, sums, group, a - n * p.delta / 2):
                group.remove(i)
                alive.remove(i)

        for group in groups:
            h2 = (p.n0 - 1) * ((2 * p.alpha / 2**r / (len(group) - 1)) ** (-2 / (p.n0 - 1)) - 1)
            first = np.array([data.x[i, base[i] : base[i] + p.n0] for i in group])
            a[np.ix_(group, group)] = h2 * pair_variances(first) / (2 * p.delta)
            screen(group, p.n0)
        for group in groups:
            while len(group) > 1:
                if counts.sum() + len(group) > data.cap:
                    return data.best(means, alive), counts
                screen(group, reached[group[0]] - base[group[0]] + 1)
    return data.best(means, alive), counts
