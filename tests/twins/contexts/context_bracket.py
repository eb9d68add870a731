import numpy as np

from rands_fast.procedures.any_time.open_bracket import LOWER, UPPER
from tests.twins.any_time.shared import GROWN, Row, Sampling
from tests.twins.contexts.shared import best_in_each, cells_of

WIDER = 1 + 1e-6


def until_full(s, cells):
    chosen = []
    for cell in cells:
        if sum(map(s.step, chosen)) < s.batch:
            chosen.append(cell)
    return chosen


class Each:
    def __init__(self, data, s):
        self.data, self.s, self.cells = data, s, cells_of(data)

    def leaders(self):
        return best_in_each(self.data, self.s.mean[0] - 3 * self.s.error[0])

    def earned(self, j, design):
        own = self.cells[:, j]
        return np.delete(self.s.upper[0, own], design).max() - self.s.lower[0, own[design]]

    def turn(self, j, design):
        counts, widths = self.s.counts, self.s.upper[0] - self.s.lower[0]
        leader, others = self.cells[design, j], np.delete(self.cells[:, j], design)
        rival = others[self.s.upper[0, others].argmax()]
        effort = np.divide(counts, widths, out=np.zeros(len(counts)), where=widths > 0)
        is_wider = counts[leader] <= counts[rival] and widths[leader] > WIDER * widths[rival]
        is_due = effort[leader] <= 0.47 * sum(effort[others]) and counts[leader] <= 4 * counts[others].sum()
        return leader if widths[leader] > 0 and (is_wider or is_due) else rival

    def plan(self, delta):
        s = self.s
        widths = s.upper[0] - s.lower[0]
        wanted, further = [], []
        for j, design in enumerate(self.leaders()):
            leader, earned = self.cells[design, j], self.earned(j, design)
            first = self.turn(j, design) if earned > delta else leader
            if earned > delta or s.counts[leader] < GROWN:
                wanted.append((-earned, j, first))
            joins = s.upper[0] > max(s.lower[0, leader] + delta, s.mean[0, leader])
            joins[leader] = WIDER * widths[leader] >= widths[first]
            further += [cell for cell in self.cells[:, j] if joins[cell] and cell != first]
        return until_full(s, [cell for _, _, cell in sorted(wanted)] + further) if wanted else []

    def settle(self, is_finished):
        answer = self.leaders()
        if not is_finished:
            pairs = enumerate(zip(answer, best_in_each(self.data, self.s.lower[0]), strict=True))
            answer = [min(pair, key=lambda design, j=j: self.earned(j, design)) for j, pair in pairs]
        return answer, max(self.earned(j, design) for j, design in enumerate(answer))


class Worst:
    def __init__(self, data, s):
        self.data, self.s, self.cells = data, s, cells_of(data)

    def least(self, values):
        return values[0, self.cells].min(axis=1)

    def lowest_cell(self, values, design):
        return self.cells[design, values[0, self.cells[design]].argmin()]

    def earned(self, design):
        return np.delete(self.least(self.s.upper), design).max() - self.least(self.s.lower)[design]

    def plan(self, delta):
        s = self.s
        leader = self.data.best(self.least(s.mean))
        if self.earned(leader) <= delta:
            return [cell for cell in self.cells[leader] if s.counts[cell] < GROWN]
        weakest = self.lowest_cell(s.lower, leader)
        uppers = self.least(s.upper)
        rivals = [
            i for i in np.argsort(-uppers, kind="stable") if i != leader and uppers[i] - s.lower[0, weakest] > delta
        ]
        cells = [self.lowest_cell(s.mean - 0.5 * s.error, i) for i in rivals]
        widths = s.upper[0] - s.lower[0]
        first = [weakest] if widths[weakest] > WIDER * widths[cells[0]] else []
        joins = (uppers[rivals[0]] - s.lower[0] > delta) & (WIDER * widths >= widths[cells[0]])
        return until_full(s, first + cells + [cell for cell in self.cells[leader] if joins[cell] and [cell] != first])

    def settle(self, is_finished):
        answer = self.data.best(self.least(self.s.mean))
        if not is_finished:
            answer = min(answer, self.data.best(self.least(self.s.lower)), key=self.earned)
        return answer, self.earned(answer)


def with_what_it_earned(p, data):
    k, m = cells_of(data).shape
    alpha = 0.8 * p.alpha
    share = 0.12 + 0.28 / np.sqrt(k) if p.goal == "each" else 0.5
    levels = alpha * (1 - share) / m, alpha * share / (k * m if p.goal == "each" else k)
    base = float(data.sign < 0) if data.model.facts.binary else None
    s = Sampling(p, data, [Row(data.x, levels, base)], (UPPER, LOWER), 3)
    rule = Each(data, s) if p.goal == "each" else Worst(data, s)
    chosen = rule.plan(p.delta or -np.inf)
    while chosen and s.counts.sum() < s.most and s.climb(chosen):
        chosen = rule.plan(p.delta or -np.inf)
    answer, earned = rule.settle(is_finished=not chosen)
    return answer, s.counts, max(earned, 0.0)


def context_bracket(p, data):
    return with_what_it_earned(p, data)[:2]
