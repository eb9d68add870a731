"""What replications say of constraints, of aims and of a baseline. The proofs are in docs/methods/constraints.md."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rands_fast.data.replications import Replications
from rands_fast.goals.standing import FEASIBLE, INFEASIBLE, UNDECIDED
from rands_fast.screening.comparisons import Comparisons
from rands_fast.support.checks import Array, InputError
from rands_fast.support.constraints import Constraint

_ROUNDING = 1e-13  # of a limit: a mean of values that are all on it may be so far off


def is_binary(values: Array) -> bool:
    return bool(np.all((values == 0) | (values == 1) | np.isnan(values)))


@dataclass(frozen=True, eq=False)
class Estimates:
    """Of one measure, by system."""

    counts: Array
    means: Array
    standard_errors: Array
    cautious_errors: Array  # that the bounds go by
    is_binary: bool = False

    @classmethod
    def of(cls, name: str, table: Replications, is_cautious: bool) -> "Estimates":
        """If `is_cautious`, a system that never varied gets bounds as wide as the others'."""
        counts = (~np.isnan(table.values)).sum(axis=0)
        if counts.min() < 2:
            raise InputError(
                f"each system needs at least 2 values of {name!r}; {table.systems[counts.argmin()]!r} has 1"
            )
        return cls.by(Comparisons(table.values, 0.0 if is_cautious else None), 1.0, is_binary(table.values))

    @classmethod
    def by(cls, rule: Comparisons, sign: float, is_binary: bool) -> "Estimates":
        errors = (rule.unit * np.sqrt(each / rule.counts) for each in (rule.variances, rule.cautious_variances))
        return cls(rule.counts, sign * rule.means + 0.0, next(errors), next(errors), is_binary)

    def margins(self, each: float) -> Array:
        """By which a mean is overestimated with just that probability, or underestimated."""
        from scipy.special import stdtrit

        return np.asarray(-stdtrit(self.counts - 1, each) * self.cautious_errors)

    def bounds(self, each: float) -> tuple[Array, Array]:
        """Lower and upper, each wrong with at most that probability: Clopper and Pearson's for 0/1, else Student's."""
        from scipy.special import betaincinv

        if not self.is_binary:
            return self.means - self.margins(each), self.means + self.margins(each)
        ones = np.rint(self.means * self.counts)
        zeros = self.counts - ones
        low = np.where(ones > 0, betaincinv(ones, zeros + 1, each), 0.0)
        high = np.where(zeros > 0, 1 - betaincinv(zeros, ones + 1, each), 1.0)
        return low, high


def level_of_each(alpha: float, k: int, constraints: int) -> float:
    """Each system takes part in at most one statement for each constraint, and in one comparison with the best."""
    return alpha / (k * (constraints + 1))


def statuses(constraints: Sequence[Constraint], measures: Mapping[str, Estimates], each: float) -> list[str]:
    slack = np.array([[c.slack(bound) for bound in measures[c.measure].bounds(each)] for c in constraints])
    slack += _ROUNDING * np.abs([c.limit for c in constraints])[:, None, None]
    meets_all = (slack.min(axis=1) >= 0).all(axis=0)
    breaks_one = (slack.max(axis=1) < 0).any(axis=0)
    return np.select([meets_all, breaks_one], [FEASIBLE, INFEASIBLE], UNDECIDED).tolist()


def against(baseline: int, rule: Comparisons, alpha: float, sign: float) -> tuple[Array, list[str]]:
    """Rows of each mean's difference from the baseline's and its simultaneous interval; and the verdicts."""
    blocks = list(rule.blocks(np.array([baseline]), rule.alpha_for(alpha / (2 * (rule.k - 1)))))
    lead, allowance = (np.concatenate([block[part] for block in blocks])[:, 0] for part in (1, 2))
    lead[baseline] = allowance[baseline] = 0.0
    verdicts = np.select([lead > allowance, lead < -allowance], ["better", "worse"], "undecided").tolist()
    verdicts[baseline] = "baseline"
    return sign * lead[:, None] + allowance[:, None] * [0, -1, 1] + 0.0, verdicts


def bounds_on_merits(estimates: Estimates, sign: float, each: float) -> Array:
    """Lower and upper, with larger being better."""
    return np.sort(sign * np.array(estimates.bounds(each)), axis=0)


def against_by_bounds(baseline: int, estimates: Estimates, alpha: float, sign: float) -> tuple[Array, list[str]]:
    """`against` for probabilities, from exact bounds that all hold together."""
    low, high = estimates.bounds(alpha / (2 * len(estimates.means)))
    rows = np.column_stack([estimates.means - estimates.means[baseline], low - high[baseline], high - low[baseline]])
    rows[baseline] = 0.0
    least, most = np.sort(sign * rows[:, 1:], axis=1).T
    verdicts = np.select([least > 0, most < 0], ["better", "worse"], "undecided").tolist()
    verdicts[baseline] = "baseline"
    return rows, verdicts
