"""AdaptiveEllipse: This project, after Dieker and Kim (2012)."""

from dataclasses import dataclass

from rands_fast.constants import adaptive as calibrated
from rands_fast.procedures.base import IndifferenceZone
from rands_fast.procedures.facts import (
    INDEPENDENT_NORMAL,
    Facts,
)
from rands_fast.procedures.options import MOST_N0, count, option
from rands_fast.procedures.plan import Plan, Problem, unknown_variance_cap
from rands_fast.support import checks


def adaptive_plan(problem: Problem, n0: int, delta: float, eta: float) -> Plan:
    from rands_kernels.procedures.sequential import adaptive_ellipse as kernel

    k, cap = problem.k, unknown_variance_cap(problem, 1.5 * eta, delta, n0)
    return Plan(
        kernel.advance, lambda: kernel.init(k, n0, eta, delta, calibrated.allowance(eta, n0)), first=k * n0, cap=cap
    )


@dataclass(frozen=True, kw_only=True, repr=False)
class AdaptiveEllipse(IndifferenceZone):
    """Triplet elimination from estimated variances. Its guarantee is empirical: η is calibrated by simulation.

    Each system is sampled in proportion to its sample variance, which makes all of them equally noisy, and the
    equal-variance ellipse of Dieker and Kim (2012) is applied to the result. For k up to 1,000, α from 0.01 to 0.2
    and n0 of 10 or more.
    With a clock τ, n_i >= τS²_i, and the lowest of three leaves once the τX̄_i are about 1.5η/δ apart.

    >>> model = rf.Normal(rf.configs.means("sc", 25, 0.3), rf.configs.variances("inc", 25, 0.3))
    >>> rf.simulate(rf.AdaptiveEllipse(delta=0.3), model, macroreps=5_000, seed=1).pcs.high > 0.95
    True
    """

    name = "adaptive-ellipse"
    facts = Facts("empirical", INDEPENDENT_NORMAL, "This project, after Dieker and Kim (2012)")

    n0: int = option(20, count(10, MOST_N0), "Observations of each system in the first stage.")
    eta_scale: float = option(1.0, lambda name, value: checks.real(name, value, 1e-3, 1e3), "Multiplies every eta.")

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.real("alpha, for AdaptiveEllipse,", self.alpha, calibrated.ALPHAS[0], calibrated.ALPHAS[-1])

    def _plan(self, problem: Problem) -> Plan:
        k = checks.whole("k, for AdaptiveEllipse,", problem.k, 2, calibrated.KS[-1])
        return adaptive_plan(problem, self.n0, self.delta, self.eta_scale * calibrated.eta(k, self.alpha))
