import numpy as np

from rands_fast.constants import sequences
from rands_fast.procedures.any_time.pareto_bracket import MIXTURE
from rands_fast.support.constraints import parse_aims
from tests.twins.any_time import paired_front
from tests.twins.any_time.shared import GROWN, LADDER, Answer, Sampling, rows_of


def pareto_bracket(p, data):
    return answer(p, data)[:2]


class Survey:
    """Of some systems, against the front of their means and of the last front's. All is in units of δ."""

    def __init__(self, s, deltas, before, systems, mesh):
        mean, self.front = s.mean / deltas, []
        for j in [*before, *systems]:
            if not any(np.all(mean[:, i] + mesh >= mean[:, j]) for i in self.front):
                self.front = [*(i for i in self.front if np.any(mean[:, i] > mean[:, j])), j]
        self.systems = np.array(systems)
        gaps = (s.upper / deltas)[:, systems, None] - (s.lower / deltas)[:, None, self.front]
        is_itself = self.systems[:, None] == self.front
        self.covers = np.where(is_itself, -np.inf, gaps.max(axis=0))  # by system and member
        self.threats = np.where(is_itself, -np.inf, gaps.min(axis=0))
        self.needs = np.maximum(self.covers.min(axis=1), self.threats.max(axis=1))
        self.earned = max(self.needs.max(), 0)

    def choose(self, s, deltas, level):
        width = (s.upper / deltas - s.lower / deltas).max(axis=0)
        mean, pairs = s.mean / deltas, []
        for j, covers in zip(self.systems, self.covers, strict=True):
            if covers.min() > level:
                nearest = self.front[covers.argmin()]
                hopeful = [i for i in [nearest, *self.front] if np.all(mean[:, i] + 0.8 * level >= mean[:, j])]
                pairs.append((j, next(iter(hopeful), nearest)))
        for i, threats in zip(self.front, self.threats.T, strict=True):
            if threats.max() > level:
                pairs.append((self.systems[threats.argmax()], i))
            if level == 1 and s.counts[i] < GROWN:
                pairs.append((i, i))
        return list(dict.fromkeys(int(i if width[i] > 1.000001 * width[j] else j) for j, i in pairs))


def answer(p, data):
    if p.paired or p.constraints:
        return paired_front.answer(p, data)
    aims, everyone = parse_aims(p.aims), list(range(data.k))
    deltas = np.array([aim.tolerance for aim in aims])[:, None]
    each = 0.8 * p.alpha / (2 * data.k * len(aims))
    rows = rows_of(data, aims, (each, each))
    is_bounded = np.isfinite(sequences.on_the_ladder(each, MIXTURE))
    first = LADDER[is_bounded.argmax()] if any(row.base is None for row in rows) else 3
    s = Sampling(p, data, rows, (MIXTURE, MIXTURE), first)
    survey = Survey(s, deltas, [], everyone, 0.1)
    level, active = max(1, min(survey.earned, 1e100)), None
    while True:
        chosen = []
        if active and not s.has_new_floors:
            survey = Survey(s, deltas, survey.front, active, 0.1 * level)
            chosen = survey.choose(s, deltas, level)
        if not chosen:
            while True:
                mesh = 0.1 * level
                survey = Survey(s, deltas, survey.front, everyone, mesh)
                if survey.earned <= level:
                    level = max(1, 0.6 * survey.earned)
                if level > 2 * mesh:
                    break
            active = [j for j in everyone if j in survey.front or survey.needs[j] > level]
            chosen = survey.choose(s, deltas, level)
        if not (chosen and s.climb(chosen)):
            break
    survey = Survey(s, deltas, survey.front, everyone, mesh if level < 1e100 else 0.1)
    earned, seats = max(1, survey.earned), list(range(len(survey.front)))
    for seat in list(seats):
        others = [each for each in seats if each != seat]
        if earned < np.inf and np.all(np.any(survey.covers[:, others] <= earned, axis=1)):
            seats = others
    kept = [survey.front[seat] for seat in seats]
    return Answer(kept[-1], s.counts, sorted(kept), earned)
