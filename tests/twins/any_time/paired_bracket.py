from typing import NamedTuple

import numpy as np

from rands_fast.procedures.any_time import open_bracket, pairing
from tests.twins.any_time.paired import Pairs
from tests.twins.any_time.shared import LADDER, Answer


class Rival(NamedTuple):
    gap: float
    against: int = -1
    lead: float = 0.0
    goes_alone: bool = False
    beaten: int | None = None


class Bracket:
    def __init__(self, p, data, rows, constraints):
        k, m = data.k, p.m
        level = 0.8 * p.alpha * pairing.SHARE / sum(k - rank for rank in range(1, m + 1))
        self.s = Pairs(p, data, rows, (open_bracket.UPPER, open_bracket.LOWER), 3, [0], level, constraints)
        self.k, self.m, self.delta = k, m, p.delta or -np.inf
        self.exploring = open_bracket.EXPLORING if p.delta else open_bracket.EXPLORING_WITHOUT_DELTA

    def weigh(self, i):
        s = self.s
        if i in s.members or s.is_out[i]:
            return Rival(-np.inf)
        rivals, margins = [Rival(-np.inf)], {None: 0}
        for l in s.members:
            lead, error, reach, gap = s.difference(i, l, 0)
            rivals.append(Rival(gap, l, lead, 1.5 * (s.upper[0, i] - s.mean[0, i]) < reach))
            margins[l] = lead - 2.5 * np.sqrt(1 - min(s.counts[i] / s.counts[l], 1)) * error
        rival = max(rivals, key=lambda each: each.gap)
        gap = -np.inf if s.struck[i] else np.inf if len(s.members) < self.m else rival.gap
        return rival._replace(gap=gap, beaten=max(margins, key=margins.get))

    def survey(self):
        s = self.s
        s.members = [l for l in s.members if s.may_be_a_member[l]]
        candidates = [i for i in np.argsort(-s.mean[0], kind="stable") if s.may_be_a_member[i] and i not in s.members]
        s.members += candidates[: self.m - len(s.members)]
        for _ in range(3):
            s.take_the_floors()
            have_stayed = True
            for i in range(self.k):
                if s.may_be_a_member[i] and (beaten := self.weigh(i).beaten) is not None:
                    s.members.remove(beaten)
                    s.members.append(i)
                    s.pair_floors[i] = s.pair_floors[beaten]
                    have_stayed = False
            if have_stayed:
                break
        s.take_the_floors()
        return [self.weigh(i) for i in range(self.k)]

    def pursue(self, i, rival, rungs=1):
        s, l = self.s, rival.against
        if len(s.members) < self.m:
            s.step(i)
            return
        if rival.goes_alone or not s.cleared[i]:
            s.step(i)
        rung = s.rung(i) + rungs * (s.rung(i) <= s.rung(l))
        s.want(i, rung)
        if s.may_be_a_member[i] or rival.lead <= max(self.delta, 0) or not s.cleared[l]:
            s.want(l, min(rung, s.rung(l) + max(rungs, 5)))

    def explore(self, rivals):
        s = self.s
        hopeful = [i for i in range(self.k) if rivals[i].gap > max(self.delta, 0) and s.may_be_a_member[i]]
        for rank, i in enumerate(sorted(hopeful, key=lambda i: -rivals[i].lead)[:16], 1):
            ahead = LADDER[s.rung(i) + 1 :][: self.exploring["haste"]]
            if rungs := np.sum(ahead * max(rank, 2) <= self.exploring["curiosity"] * s.counts.sum()):
                self.pursue(i, rivals[i], rungs)

    def raise_the_lowers(self, rivals, active):
        s = self.s
        width = (s.upper[0] - s.lower[0]) / 2
        effort = np.divide(s.counts, width, out=np.zeros(self.k), where=width > 0)
        of_rivals = sum(effort[i] for i, each in enumerate(rivals) if each.goes_alone and each.gap > -np.inf)
        in_the_way = list(dict.fromkeys(rivals[i].against for i in active if rivals[i].goes_alone))
        for l in s.members:
            if l in in_the_way and effort[l] and s.counts[l] <= 4 * (s.counts.sum() - s.counts[l]):
                growth = LADDER[s.rung(l) :][:5] / LADDER[s.rung(l)]
                s.step(l, np.sum(effort[in_the_way].sum() * growth**1.5 <= open_bracket.EAGERNESS * of_rivals))

    def run(self):
        s, next_survey, active, level = self.s, 0, [], 0
        while True:
            if s.counts.sum() < next_survey and not s.has_new_floors:
                active = [i for i in active if self.weigh(i).gap > level]
                for i in active:
                    self.pursue(i, self.weigh(i))
            if not s.wanted:
                rivals = self.survey()
                greatest = min(max(each.gap for each in rivals), 1e300)
                level = max(self.delta, greatest - 0.2 * abs(greatest))
                active = [i for i in range(self.k) if rivals[i].gap > level]
                next_survey = s.counts.sum() + self.k // 4
                if active and len(s.members) == self.m:
                    self.explore(rivals)
                    self.raise_the_lowers(rivals, active)
                for i in active:
                    self.pursue(i, rivals[i])
            if not s.wanted:
                for l in s.members:
                    s.step(l, not s.cleared[l])
                    s.grow_up(l)
            if not s.sample():
                return


def answer(p, data, rows, constraints):
    bracket = Bracket(p, data, rows, constraints)
    bracket.run()
    s, everyone = bracket.s, range(data.k)
    earned = max(0, *(bracket.weigh(i).gap for i in everyone)) if s.cleared[s.members].all() else np.inf
    sure = [i for i in everyone if s.cleared[i] and s.lower[0, i] > -np.inf]
    if earned == np.inf and constraints and sure:
        kept = sorted(data.ranked(sure, s.lower[0])[-p.m :])
        highest = max((s.upper[0, i] for i in everyone if i not in kept and not s.struck[i]), default=-np.inf)
        if highest < np.inf and (len(kept) == p.m or highest == -np.inf):
            return Answer(
                max(kept, key=s.mean[0].__getitem__), s.counts, kept, max(highest - s.lower[0, kept].min(), 0)
            )
    selected = -1
    for l in s.members:
        selected = l if selected < 0 or s.difference(l, selected, 0)[0] > 0 else selected
    return Answer(selected, s.counts, sorted(s.members), earned)
