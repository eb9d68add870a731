"""Bounds from the counts so far, and rounds of sampling."""

import functools
import math
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from rands_fast.constants import sequences

LADDER = sequences.ladder()
GROWN = 60


class Answer(NamedTuple):
    selected: int
    counts: np.ndarray
    kept: list
    earned: float


class Row(NamedTuple):
    values: np.ndarray  # by system and replication
    levels: tuple  # of the upper and the lower bounds
    base: float | None = None  # a chance is 0 or 1, less this
    known: np.ndarray | None = None


@functools.cache
def least_chance(s, n, level):
    def excess(theta):
        likelihood = special.xlogy(s, theta) + special.xlog1py(n - s, -theta)
        return special.betaln(s + 0.5, n - s + 0.5) - math.log(math.pi) - likelihood + math.log(level)

    return optimize.brentq(excess, 1e-300, s / n, xtol=1e-15) if s else 0.0


def rung(n):
    return np.searchsorted(LADDER, n, side="right") - 1


class Sampling:
    """Its arrays are by row and system."""

    def __init__(self, p, data, rows, mixtures, first):
        self.rows, self.mixtures, self.batch = rows, mixtures, p.batch_size
        self.most = min(p.budget or np.inf, data.cap)
        self.counts = np.zeros(data.k, int)
        self.floors, self.mark = np.zeros(len(rows)), 6
        self.mean, self.deviation, self.error, self.lower, self.upper = np.zeros((5, len(rows), data.k))
        self.go_to(dict.fromkeys(range(data.k), first))

    def verdicts(self, constraints):
        """Who is cleared, and who is struck. Their rows follow the first."""
        cleared, struck = np.ones(len(self.counts), bool), np.zeros(len(self.counts), bool)
        for c, each in enumerate(constraints, 1):
            most = np.inf if self.rows[c].base is None else 1 - self.rows[c].base
            cleared &= self.lower[c] >= -each.tolerance * (1 - 1e-9)
            struck |= self.upper[c] < min(each.tolerance, most) * (1 - 1e-9)
        return cleared, struck

    def climb(self, chosen):
        for rungs in range(1, len(LADDER)):
            targets = {i: LADDER[rung(self.counts[i]) + rungs] for i in chosen}
            if sum(n - self.counts[i] for i, n in targets.items()) >= self.batch:
                return self.go_to(targets)

    def go_to(self, targets):
        """Returns whether the round was whole."""
        for i, n in targets.items():
            self.counts[i] += min(n - self.counts[i], self.most - self.counts.sum())
            self.look(i)
        is_whole = all(self.counts[i] == n for i, n in targets.items())
        most_sampled = max(targets, key=self.counts.__getitem__)
        self.has_new_floors = is_whole and self.counts[most_sampled] >= self.mark
        if self.has_new_floors:
            self.mark = 2 * self.counts[most_sampled]
            self.floors = self.deviation[:, most_sampled].copy()
            for i in range(len(self.counts)):
                self.look(i)
        return is_whole

    def look(self, i):
        n = int(self.counts[i])
        for c, (values, levels, base, known) in enumerate(self.rows):
            if known is not None:
                self.mean[c, i] = self.lower[c, i] = self.upper[c, i] = known[i]
                continue
            if n == 0:
                self.lower[c, i], self.upper[c, i] = (-np.inf, np.inf) if base is None else (-base, 1 - base)
                continue
            assert n <= values.shape[1], "the twin wants more observations than the kernel used"
            deviations = values[i, :n] - values[i, 0]
            shift = deviations.sum() / n
            mean = self.mean[c, i] = values[i, 0] + shift
            if base is None:
                self.deviation[c, i] = math.sqrt(
                    max((deviations**2).sum() - deviations.sum() * shift, 0) / max(n - 1, 1)
                )
                s = max(self.deviation[c, i], self.floors[c] if n < GROWN else 0)
                q = [sequences.on_the_ladder(*side)[rung(n)] for side in zip(levels, self.mixtures, strict=True)]
                above, below = (each * s if each < np.inf else np.inf for each in q)
                if n < GROWN and not deviations.any():
                    above = np.inf
                self.upper[c, i], self.lower[c, i], self.error[c, i] = mean + above, mean - below, s / math.sqrt(n)
            else:
                s = round((mean + base) * n)
                self.upper[c, i] = 1 - least_chance(n - s, n, levels[0]) - base
                self.lower[c, i] = least_chance(s, n, levels[1]) - base
                self.error[c, i] = math.sqrt((s + 0.5) * (n - s + 0.5) / (n + 1) ** 3)

    def step(self, i):
        return np.diff(LADDER)[rung(self.counts[i])]


def rows_of(data, quantities, levels):
    rows = []
    for each in quantities:
        values, is_chance = data.measure(each.measure)
        base = (each.limit if each.sign > 0 else 1 - each.limit) if is_chance else None
        rows.append(Row(each.sign * (values - each.limit), levels, base))
    return rows
