import numpy as np

from rands_fast.constants import sequences
from rands_fast.procedures.any_time import pairing
from rands_fast.procedures.any_time.pareto_bracket import MIXTURE
from rands_fast.support.constraints import parse, parse_aims
from tests.twins.any_time.paired import Pairs
from tests.twins.any_time.shared import LADDER, Answer, Row, rows_of


class Front:
    """All is in units of δ."""

    def __init__(self, p, data):
        constraints, aims, k = parse(p.constraints), parse_aims(p.aims), data.k
        alpha = 0.8 * p.alpha
        each = alpha * (1 - pairing.SHARE * p.paired) / (2 * k * len(constraints + aims))
        rows = rows_of(data, constraints + aims, (each, each))
        is_bounded = np.isfinite(sequences.on_the_ladder(each, MIXTURE))
        first = LADDER[is_bounded.argmax()] if any(row.base is None for row in rows) else 3
        self.k, self.level = k, 1
        self.aims = list(range(1 + len(constraints), 1 + len(rows)))
        self.deltas = np.array([aim.tolerance for aim in aims])
        level = alpha * pairing.SHARE / (k * (k - 1) * len(aims))
        rows = [Row(data.x, (), known=np.zeros(k)), *rows]
        self.s = Pairs(p, data, rows, (MIXTURE, MIXTURE), first, self.aims * p.paired, level, constraints)

    def leads(self, j, i):
        return np.array([self.s.difference(j, i, c)[0] for c in self.aims]) / self.deltas

    def gaps(self, j, i):
        return np.array([self.s.difference(j, i, c)[3] for c in self.aims]) / self.deltas

    def others(self, j):
        return [i for i in self.s.members if i != j]

    def stand_in(self, j, mesh):
        return next((i for i in self.others(j) if self.leads(j, i).max() <= mesh), None)

    def cover(self, j):
        return -np.inf if j in self.s.members else min((self.gaps(j, i).max() for i in self.others(j)), default=np.inf)

    def needs(self, j):
        return -np.inf if self.s.is_out[j] else max([self.cover(j), *(self.gaps(j, i).min() for i in self.others(j))])

    def gather(self, mesh):
        """Returns those that were ousted."""
        s, ousted = self.s, set()
        for i in s.members[::-1]:
            if not s.may_be_a_member[i] or self.stand_in(i, mesh) is not None:
                s.members.remove(i)
        for j in range(self.k):
            if j not in s.members and s.may_be_a_member[j] and self.stand_in(j, mesh) is None:
                beaten = {i for i in s.members if self.leads(j, i).min() >= 0}
                s.members = [*(i for i in s.members if i not in beaten), j]
                ousted |= beaten
        s.take_the_floors()
        return sorted(ousted)

    def narrow(self, j, i):
        s = self.s
        if s.kept:
            for each in (j, i):
                s.want(each, min(s.rung(j), s.rung(i)) + 1)
        else:
            width = ((s.upper - s.lower)[self.aims].T / self.deltas).max(axis=1)
            s.step(i if width[i] > 1.000001 * width[j] else j)

    def pursue(self, j):
        hopeless = 0.8 * self.level
        other = self.stand_in(j, hopeless)
        self.s.step(j, not self.s.cleared[j])
        if self.cover(j) > self.level and self.others(j):
            nearest = min(self.others(j), key=lambda i: self.gaps(j, i).max())
            self.narrow(j, nearest if other is None or self.leads(j, nearest).max() <= hopeless else other)
        for i in self.others(j):
            if self.gaps(j, i).min() > self.level:
                self.narrow(j, i)
                if other is not None and self.leads(j, i).min() > hopeless:
                    self.narrow(other, i)

    def pursue_all(self, systems):
        active = [j for j in systems if self.needs(j) > self.level]
        for j in active:
            self.pursue(j)
        return active

    def earned(self):
        return max(0, *map(self.needs, range(self.k)))

    def run(self):
        s, next_survey, active = self.s, 0, []
        while True:
            if s.counts.sum() < next_survey and not s.has_new_floors:
                active = self.pursue_all(active)
            if not s.wanted:
                ousted = self.gather(0.1 * self.level if self.level < 1e300 else 0.1)
                self.level = max(1, min(0.6 * self.earned(), 1e300))
                next_survey = s.counts.sum() + self.k * len(s.members) // 4
                active = self.pursue_all(range(self.k))
                for j in ousted if active else []:
                    s.step(j)
                for i in s.members:
                    s.step(i, not s.cleared[i])
                    if not active:
                        s.grow_up(i)
            if not s.sample():
                return


def answer(p, data):
    front = Front(p, data)
    front.run()
    s = front.s
    earned = max([front.earned(), *(1 if s.cleared[i] else np.inf for i in s.members)])
    kept = list(s.members)
    for member in s.members if earned < np.inf else []:
        rest = [i for i in kept if i != member]
        if all(s.is_out[j] or any(i == j or front.gaps(j, i).max() <= earned for i in rest) for j in range(data.k)):
            kept = rest
    return Answer(kept[-1] if kept else -1, s.counts, sorted(kept), earned)
