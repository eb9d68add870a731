"""What replications say of constraints and of a baseline. The proofs are in docs/methods/constraints.md."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rands_fast.data.replications import Replications
from rands_fast.screening.comparisons import Comparisons
from rands_fast.support.checks import Array, InputError
from rands_fast.support.constraints import Constraint


@dataclass(frozen=True, eq=False)
class Estimates:
    """Of one measure, by system."""

    counts: Array
    means: Array
    standard_errors: Array

    @classmethod
    def of(cls, name: str, table: Replications) -> "Estimates":
        counts = (~np.isnan(table.values)).sum(axis=0)
        if counts.min() < 2:
            raise InputError(
                f"each system needs at least 2 values of {name!r}; {table.systems[counts.argmin()]!r} has 1"
            )
        rule = Comparisons(table.values)
        return cls(counts, rule.means + 0.0, np.sqrt(rule.variances / counts))

    def margins(self, each: float) -> Array:
        """By which a mean is overestimated with just that probability, or underestimated."""
        from scipy.special import stdtrit

        return np.asarray(-stdtrit(self.counts - 1, each) * self.standard_errors)


def level_of_each(alpha: float, k: int, constraints: int) -> float:
    """Each system takes part in at most one statement for each constraint, and in one comparison with the best."""
    return alpha / (k * (constraints + 1))


def statuses(constraints: Sequence[Constraint], measures: Mapping[str, Estimates], each: float) -> list[str]:
    slack = np.array([c.slack(measures[c.measure].means) for c in constraints])
    margins = np.array([measures[c.measure].margins(each) for c in constraints])
    meets_all, breaks_one = (slack >= margins).all(axis=0), (slack < -margins).any(axis=0)
    return np.select([meets_all, breaks_one], ["feasible", "infeasible"], "undecided").tolist()


def against(baseline: int, rule: Comparisons, alpha: float, sign: float) -> tuple[Array, list[str]]:
    """Rows of each mean's difference from the baseline's and its simultaneous interval; and the verdicts."""
    blocks = list(rule.blocks(np.array([baseline]), rule.alpha_for(alpha / (2 * (rule.k - 1)))))
    lead, allowance = (np.concatenate([block[part] for block in blocks])[:, 0] for part in (1, 2))
    lead[baseline] = allowance[baseline] = 0.0
    verdicts = np.select([lead > allowance, lead < -allowance], ["better", "worse"], "undecided").tolist()
    verdicts[baseline] = "baseline"
    return sign * lead[:, None] + allowance[:, None] * [0, -1, 1] + 0.0, verdicts
