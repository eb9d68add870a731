"""Bounds on differences, from the counts so far. All systems are of one batch."""

import functools
import itertools
import math

import numpy as np
from scipy import optimize, special

from rands_fast.constants import sequences
from rands_fast.procedures.any_time.pairing import MIXTURE
from tests.twins.any_time.shared import GROWN, LADDER, Sampling, rung

STAKES = np.array([0.9, *0.5 ** np.arange(1, 9)])


@functools.cache
def greatest_difference(counts, level):
    """From the counts of differences of 1, 0 and -1."""

    def excess(u):
        factors = 1 - STAKES + STAKES * np.array([[0], [1], [2]]) / (1 - u)
        return special.logsumexp(counts @ np.log(factors), b=level / len(STAKES))

    return optimize.brentq(excess, -1, 1 - 1e-15, xtol=1e-15) if excess(1 - 1e-15) > 0 else 1.0


class Pairs(Sampling):
    def __init__(self, p, data, rows, mixtures, first, kept, level, constraints):
        super().__init__(p, data, rows, mixtures, first)
        self.kept, self.level, self.constraints = kept, level, constraints
        self.members, self.pair_floors, self.wanted = [], {}, {}
        self.tickets = data.tickets(0)
        self.moments = functools.cache(self.moments)
        self.judge()

    def judge(self):
        self.cleared, struck = self.verdicts(self.constraints)
        self.struck, self.is_out = struck, struck & ~self.cleared
        slacks = slice(1, 1 + len(self.constraints))
        edges = -np.array([each.tolerance for each in self.constraints])[:, None] * (1 - 1e-9)
        is_promising = np.all(self.mean[slacks] - 2 * self.error[slacks] >= edges, axis=0)
        self.may_be_a_member = self.cleared | (is_promising & ~struck)

    def moments(self, i, l, c, n):
        d = self.rows[c].values[i, :n] - self.rows[c].values[l, :n]
        total, squares = np.cumsum(d - d[0])[-1], np.cumsum((d - d[0]) ** 2)[-1]
        signs = tuple(int(np.sum(np.sign(d) == sign)) for sign in (1, 0, -1))
        return d[0] + total / n, math.sqrt(max(squares - total * (total / n), 0) / (n - 1)), signs

    def difference(self, i, l, c):
        """The lead, its standard error, the half-width of the paired bound, and the gap."""
        own_gap, n = self.upper[c, i] - self.lower[c, l], min(self.counts[i], self.counts[l])
        if c not in self.kept:
            return self.mean[c, i] - self.mean[c, l], self.error[c, i] + self.error[c, l], np.inf, own_gap
        lead, seen, signs = self.moments(i, l, c, n)
        s = max(seen, self.pair_floors.get(l, {}).get(c, 0) * (n < GROWN))
        if signs[1] > n / 2:
            one, other = self.deviation[c, [i, l]]
            s = max(s, abs(one - other), (one + other) / math.sqrt(n))
        if self.rows[c].base is None:
            q = sequences.on_the_ladder(self.level, MIXTURE)[rung(n)]
            reach = q * s if q < np.inf and (seen or n >= GROWN) else np.inf
        else:
            reach = greatest_difference(signs, self.level) - lead
        return lead, s / math.sqrt(n), reach, min(own_gap, lead + reach)

    def closest(self, l):
        others = np.delete(np.arange(len(self.counts)), l)
        return max(others, key=lambda i: (min(self.counts[[i, l]]), self.tickets[i]))

    def take_the_floors(self):
        for l in self.members:
            i = self.closest(l)
            self.pair_floors[l] = {c: self.moments(i, l, c, min(self.counts[[i, l]]))[1] for c in self.kept}

    def rung(self, i):
        return rung(self.counts[i])

    def want(self, i, rung):
        if rung > self.rung(i):
            self.wanted[i] = max(self.wanted.get(i, 0), rung)

    def step(self, i, rungs=1):
        self.want(i, self.rung(i) + rungs)

    def grow_up(self, i):
        for each in [i, self.closest(i)] if self.kept else [i]:
            self.want(each, np.searchsorted(LADDER, GROWN))

    def sample(self):
        """Returns whether there was a round, and it was whole."""
        if not self.wanted:
            return False
        for further in itertools.count():
            targets = {i: LADDER[wanted + further] for i, wanted in self.wanted.items()}
            if sum(n - self.counts[i] for i, n in targets.items()) >= self.batch:
                self.wanted = {}
                is_whole = self.go_to(targets)
                self.judge()
                return is_whole
