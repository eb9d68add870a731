"""Three procedures from the literature, written as their papers print them.

rands-fast compare examples/own_procedures.py:lucb bracket --k 100 --delta 0.3 --macroreps 1000
"""

import numpy as np

import rands_fast as rf


def h_squared(k, alpha, n0):
    return (n0 - 1) * ((2 * alpha / (k - 1)) ** (-2 / (n0 - 1)) - 1)


@rf.procedure(constants={"h2": h_squared})
def kn(sim, *, delta, alpha=0.05, n0=20, h2):
    """Kim and Nelson (2001), with the variance of each pair's differences."""
    first = sim.sample_all(n0)
    a = np.zeros((sim.k, sim.k))
    for i in range(sim.k):
        for l in range(i):
            a[i, l] = a[l, i] = h2 * np.var(first[i] - first[l]) * n0 / (n0 - 1) / (2 * delta)
    r = n0
    while True:
        alive = sim.alive
        stays, is_open = np.ones(len(alive), np.bool_), False
        for p, i in enumerate(alive):
            for l in alive:
                room = max(a[i, l] - delta * r / 2, 0)
                stays[p] &= r * (sim.means[l] - sim.means[i]) <= room
                is_open |= room > 0
        sim.eliminate(alive[~stays])
        alive = sim.alive
        if len(alive) == 1 or not is_open:  # in closed regions only ties are left
            return alive[sim.rng.integers(len(alive))]
        sim.sample_many(alive)
        r += 1


@rf.procedure(anytime=True)
def top_two(sim, *, budget, n0=10, beta=0.5):
    """Top-two Thompson sampling (Russo 2020), with at most 100 draws for a challenger."""
    sim.sample_all(n0)
    theta = np.empty(sim.k)

    def draw():
        for i in range(sim.k):
            theta[i] = sim.means[i] + np.sqrt(sim.variances[i] / sim.counts[i]) * sim.rng.normal()
        return np.argmax(theta)

    while sim.spent < budget:
        first = chosen = draw()
        if sim.rng.uniform() > beta:
            for _ in range(100):
                if draw() != first:
                    break
            theta[first] = -np.inf
            chosen = np.argmax(theta)
        sim.sample(chosen)
    return sim.best()


@rf.procedure(promise="pgs")
def lucb(sim, *, delta, alpha=0.05):
    """LUCB1 (Kalyanakrishnan, Tewari, Auer and Stone 2012), for known variances."""
    sim.sample_all(1)
    t = 1
    while True:
        radius = np.sqrt(2 * sim.known_variances * np.log(1.25 * sim.k * float(t) ** 4 / alpha) / sim.counts)
        leader = sim.best()
        upper = sim.means + radius
        upper[leader] = -np.inf
        rival = sim.best(upper)
        if upper[rival] - (sim.means[leader] - radius[leader]) < delta:
            return leader
        sim.sample_many((leader, rival))
        t += 1


if __name__ == "__main__":
    model = rf.Normal(rf.configs.means("sc", k=10, delta=0.3))
    print(rf.compare([rf.Bracket(delta=0.3), lucb(delta=0.3), kn(delta=0.3), top_two(budget=800)], model, 200, seed=1))
