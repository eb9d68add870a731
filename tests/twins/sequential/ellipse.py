import functools
import itertools
import math

import numpy as np
from scipy import optimize, special

from tests.twins.sequential.wang_kim import eta_p
from tests.twins.shared import known_variance_race, race

NODES, WEIGHTS = np.polynomial.legendre.leggauss(64)


@functools.cache
def equation_3(vb, v1, v2, k, alpha):
    """As printed, in ρ, θ₁ and θ₂."""
    s1, s2 = math.sqrt(vb + v1), math.sqrt(vb + v2)
    q = (s1 * s2 + vb) / math.sqrt(vb * v1 + vb * v2 + v1 * v2)  # √((1 + ρ)/(1 - ρ)), without the cancellation
    theta_1, theta_2 = math.atan(q * (v1 - v2) / (s1 + s2) ** 2), math.atan(q)
    cosine = np.cos(theta_1 + theta_2 * NODES)

    def excess(eta):
        integral = theta_2 * WEIGHTS @ np.exp(-eta * (cosine + 1)) / (2 * math.pi * special.i0e(eta))
        return math.log(integral * (k - 1) / (2 * alpha))

    return optimize.brentq(excess, 0, 100, xtol=1e-15, rtol=1e-14)


def ellipse(p, data):
    v, k = data.variances, data.k
    pair_eta = p.eta_scale * (p.last_eta or p.eta or eta_p(p, k))
    if k == 2 or not v.any():
        return known_variance_race(p, data, pair_eta, 0)

    @functools.cache
    def radius_and_eta(*triplet):
        turns = []
        for b in triplet:
            v1, v2 = (v[i] for i in triplet if i != b)
            eta = p.eta_scale * (p.eta or equation_3(v[b], v1, v2, k, p.alpha))
            turns.append((eta**2 * (v[b] * v1 + v[b] * v2 + v1 * v2) / (p.delta**2 * (v1 + v2)), eta))
        if p.rule == "oracle":
            return turns[np.argmax(data.means[list(triplet)])]
        return sorted(turns)[["min", "middle", "max"].index(p.rule)]

    @functools.cache
    def triplets(alive):
        every = list(itertools.combinations(alive, 3))
        return np.array(every), np.array([radius_and_eta(*triplet)[0] for triplet in every])

    last_eta = [pair_eta]

    def leaving(r, s, alive):
        if len(alive) == 2:
            low, high = data.ranked(alive, s)
            return [low] if s[high] - s[low] >= last_eta[0] * (v[low] + v[high]) / p.delta else []
        constants = data.ranked([i for i in alive if v[i] == 0], s)[:-1]
        alive = [i for i in alive if i not in constants]
        if len(alive) < 3:
            return constants
        every, radii = triplets(tuple(alive))
        a, b, c = every.T
        q = v[c] * (s[a] - s[b]) ** 2 + v[b] * (s[a] - s[c]) ** 2 + v[a] * (s[b] - s[c]) ** 2
        out = {data.ranked(t, s)[0] for t in every[q / (v[a] * v[b] + v[a] * v[c] + v[b] * v[c]) >= radii]}
        if len(alive) - len(out) == 2 and not p.last_eta:
            last_eta[0] = radius_and_eta(*sorted({*alive} - out | {data.best(s, out)}))[1]
        return [*out, *constants]

    return race(data, leaving)
