import itertools

import numpy as np

from rands_fast.procedures.any_time.open_bracket import EAGERNESS, LOWER, UPPER
from rands_fast.procedures.any_time.pairing import SHARE
from rands_fast.support.constraints import parse
from tests.twins.any_time import paired_bracket
from tests.twins.any_time.shared import GROWN, Answer, Row, Sampling, rows_of


def open_bracket(p, data):
    return answer(p, data)[:2]


def answer(p, data, known=None):
    constraints, k = parse(p.constraints), data.k
    is_paired = p.paired and known is None
    alpha = 0.8 * p.alpha * (1 - SHARE * is_paired)
    of_lower = alpha * (0.12 + 0.28 / k**0.5)
    of_upper = (alpha - of_lower) / p.m
    base = float(data.sign < 0) if data.model.facts.binary else None
    rows = [Row(data.x, (of_upper * (0.65 if constraints else 1), of_lower / k), base, known)]
    of_slacks = of_upper * (0.35 if known is None else 1) / max(len(constraints), 1)
    rows += rows_of(data, constraints, (of_slacks, of_lower / k))
    if is_paired:
        return paired_bracket.answer(p, data, rows, constraints)
    s = Sampling(p, data, rows, (UPPER, LOWER), 3 if known is None else 0)
    securing = Securing(p, s, known)
    tolerances = np.array([each.tolerance for each in constraints])[:, None]
    delta = p.delta or (-np.inf if known is None else 0)
    members = []

    def verdicts():
        return s.verdicts(constraints)

    def plan():
        cleared, struck = verdicts()
        is_promising = np.all(s.mean[1:] - 2 * s.error[1:] >= -tolerances, axis=0) & ~struck & (s.counts > 0)
        scores = np.where(is_promising | cleared, s.mean[0] - (3 if p.m == 1 else 2) * s.error[0], -np.inf)
        seat_the_best(data, members, scores, p.m)
        lower, upper = s.lower[0], s.upper[0]
        rivals = sorted((i for i in range(k) if i not in members and not struck[i]), key=lambda i: -upper[i])
        weakest, is_full = min(members, key=lower.__getitem__, default=None), len(members) == p.m
        if not rivals or (is_full and upper[rivals[0]] - lower[weakest] <= delta):
            return [i for i in members if not cleared[i] or s.counts[i] < GROWN][:1]
        if known is not None:
            return securing.next(cleared, struck, tolerances) or rivals[:1]
        queue = rivals[:1]
        if members and is_the_members_turn(s, members, weakest, rivals[0], struck & ~cleared):
            queue = [weakest]
        queue += [i for i in rivals if i != queue[0] and (not is_full or upper[i] > s.mean[0, weakest])]
        return queue[: np.searchsorted(np.cumsum([s.step(i) for i in queue]), p.batch_size) + 1]

    def earned_by(kept):
        cleared, struck = verdicts()
        least = min((s.lower[0, i] if cleared[i] else -np.inf for i in kept), default=np.inf)
        highest = max((s.upper[0, i] for i in range(k) if i not in kept and not struck[i]), default=-np.inf)
        return np.inf if least == -np.inf or (len(kept) < p.m and highest > -np.inf) else max(highest - least, 0)

    while (chosen := plan()) and s.climb(chosen):
        pass
    kept = members
    if chosen:
        sure = [i for i in range(k) if verdicts()[0][i] and s.lower[0, i] > -np.inf]
        kept = min(members, data.ranked(sure, s.lower[0])[-p.m :], key=earned_by)
    return Answer(max(sorted(kept), key=s.mean[0].__getitem__, default=-1), s.counts, sorted(kept), earned_by(kept))


class Securing:
    """For a known objective and a budget."""

    def __init__(self, p, s, known):
        self.p, self.s, self.on_the_cheapest = p, s, 0
        self.order = [] if known is None or not p.budget else np.argsort(-known, kind="stable").tolist()

    def next(self, cleared, struck, tolerances):
        s = self.s
        sure = [place for place, i in enumerate(self.order) if cleared[i]]
        is_secured = len(sure) >= self.p.m
        ahead = self.order[: sure[self.p.m - 1]] if is_secured else self.order
        still_open = [i for i in ahead if not cleared[i] and not struck[i]]
        if not still_open:
            return []
        if is_secured and self.on_the_cheapest < 0.3 * s.counts.sum():
            loads = [(s.counts[i] + GROWN * (r > 1)) * r**2 for r, i in enumerate(still_open, 1)]
            i = still_open[np.argmin(loads)]
            self.on_the_cheapest += max(s.step(i), self.p.batch_size)
            return [i]
        tried = [i for i in still_open if s.counts[i]]
        room = s.mean[1:] + tolerances * (1 - 1e-9)
        safest = max(tried, key=lambda i: np.min(room[:, i] / s.error[1:, i] + 1) / s.counts[i] ** 0.5, default=None)
        groups = itertools.groupby(ahead, lambda i: i in still_open and i not in tried)
        stretches = [list(group) for is_untried, group in groups if is_untried]
        if not stretches or (tried and room[:, safest].min() >= 0 and s.counts[safest] <= 3 * len(tried)):
            return [safest]
        return [stretches[-1][len(stretches[-1]) // 2]]


def seat_the_best(data, members, scores, m):
    while True:
        last = min(members, key=scores.__getitem__, default=None)
        others = [i for i in range(data.k) if i not in members and scores[i] > -np.inf]
        is_beaten = len(members) == m and others and scores[others].max() > scores[last]
        if is_beaten or (members and scores[last] == -np.inf):
            members[members.index(last)] = members[-1]
            members.pop()
        elif len(members) < m and others:
            members.append(data.best(scores, others))
        else:
            return


def is_the_members_turn(s, members, weakest, rival, is_out):
    lower, width, n = s.lower[0], s.upper[0] - s.lower[0], s.counts[weakest]
    if width[weakest] == 0:
        return False
    if n <= s.counts[rival] and width[weakest] > 1.000001 * width[rival]:
        return True
    effort = np.divide(2.0 * s.counts, width, out=np.zeros(len(width)), where=(width > 0) & ~is_out)
    with np.errstate(invalid="ignore"):
        in_the_way = [i for i in members if lower[i] <= lower[weakest] + 0.15 * (s.mean[0, i] - lower[i])]
    is_due = effort[in_the_way].sum() <= EAGERNESS * np.delete(effort, members).sum()
    return is_due and n <= 4 * (s.counts.sum() - n)
