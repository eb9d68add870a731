import numpy as np

from rands_fast.support.constraints import event_of, parse
from tests.twins import streams


class Data:
    """One macro-replication as a twin sees it. Larger is better."""

    def __init__(self, model, n, seed, macrorep, cap=np.inf, variances=None):
        self.sign = -1 if model.minimize else 1
        self.x, self.k, self.cap = self.sign * model.sample(n, seed, macrorep), model.k, cap
        means, own = model.instance(seed, macrorep)
        self.means, self.variances = (
            self.sign * means,
            own if variances is None else np.broadcast_to(variances, model.k),
        )
        self.model, self.shared = model, not model.facts.independent
        self.stream = seed, macrorep
        self.priority = self.tickets(0)

    def is_enough(self, counts):
        """The twin of `GLR` puts its stop here."""
        return False

    def tickets(self, contest):
        return streams.words_at(*self.stream, streams.PRIORITY, np.arange(self.k + 1), contest)[:, 0]

    def slack(self, p):
        """By constraint, system and replication; and the tolerances."""
        constraints, n = parse(p.constraints), self.x.shape[1]
        slack = [c.sign * (self.model.sample(n, *self.stream, measure=c.measure) - c.limit) for c in constraints]
        return np.array(slack), np.array([c.tolerance for c in constraints])

    def measure(self, name):
        """Its values, and whether they are those of a probability."""
        event = event_of(name)
        values = self.model.sample(self.x.shape[1], *self.stream, measure=event.measure if event else name)
        return (event.happens(values).astype(float) if event else values), bool(event)

    def drawn_by_lot(self):
        order = list(range(self.k))
        for p, ticket in enumerate(self.tickets(1)[: self.k].tolist()):
            q = ticket * (p + 1) >> 32
            order[p], order[q] = order[q], order[p]
        return order

    def ranked(self, systems, values):
        """Lowest first."""
        return sorted(systems, key=lambda i: (values[i], self.priority[i]))

    def best(self, values, systems=None):
        return self.ranked(range(len(values)) if systems is None else systems, values)[-1]

    def first(self, i, n):
        assert n <= self.x.shape[1], "the twin wants more observations than the kernel used"
        return self.x[i, : int(n)]

    def sample_means(self, counts):
        return np.array([self.first(i, n).mean() if n else -np.inf for i, n in enumerate(counts)])

    def sample_variances(self, counts):
        return np.array([self.first(i, n).var(ddof=1) for i, n in enumerate(np.broadcast_to(counts, self.k))])

    def moments(self, i, n):
        """Sums of deviations from the first observation and of their squares: exact on whole numbers, so ties stay."""
        deviations = self.first(i, n) - self.x[i, 0]
        return deviations.sum(), (deviations**2).sum()
