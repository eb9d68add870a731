"""The calibration of AdaptiveEllipse's η. Its JSON output is rands_fast/constants/adaptive.json.

Under slippage with equal variances, for each k and for long, middling and short runs, the error rate is simulated at
five values of η and its logarithm is fitted by a parabola. η is the least at which, for all three lengths, the fit plus
two standard errors is at most 96% of α. Where the errors are too few for the limit ever to fall that low, it is
1.2 times the largest η tried.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from rands_fast import configs
from rands_fast.auditing.search import fresh_seeds
from rands_fast.constants import ellipse
from rands_fast.constants.adaptive import ALPHAS, KS
from rands_fast.engine.simulate import simulate
from rands_fast.models.normal import Normal
from rands_fast.procedures.plan import Plan, Problem
from rands_fast.procedures.sequential.adaptive_ellipse import AdaptiveEllipse, adaptive_plan
from rands_fast.procedures.sequential.wang_kim import wang_kim_eta
from rands_fast.support import checks, feedback
from rands_fast.support.checks import Array
from rands_fast.support.printing import Printable, Table

_PACES = (0.07, 0.12, 0.19)
"""δ/(σ√η). These take about 300, 100 and 40 observations of each system."""
_SHARE_OF_ALPHA = 0.96


@dataclass(frozen=True, kw_only=True, repr=False)
class _Uncalibrated(AdaptiveEllipse):
    def _plan(self, problem: Problem) -> Plan:
        return adaptive_plan(problem, self.n0, self.delta, self.eta_scale)


def least_eta(etas: Array, errors: Array, n: int) -> Array:
    """For each α, from the errors in n runs at each of the etas."""
    rates = (errors + 0.5) / (n + 1)
    fit, covariance = np.polyfit(etas, np.log(rates), 2, w=np.sqrt(n * rates / (1 - rates)), cov="unscaled")
    grid = np.linspace(0.8 * etas.min(), 1.2 * etas.max(), 4001)
    powers = np.vander(grid, 3)
    upper = powers @ fit + 2 * np.sqrt(((powers @ covariance) * powers).sum(axis=1))
    meets = [upper <= math.log(_SHARE_OF_ALPHA * alpha) for alpha in ALPHAS]
    return np.array([grid[each.argmax()] if each.any() else grid[-1] for each in meets])


class AdaptiveConstants(Printable):
    def __init__(self, macroreps: int, seed: int, threads: int | None, progress: bool | None) -> None:
        self.macroreps, self.seed, self.eta = (
            checks.whole("macroreps", macroreps, 100, 10**8),
            seed,
            list[list[float]](),
        )
        runs = len(KS) * len(_PACES) * len(ALPHAS)
        seeds = iter(fresh_seeds(seed, runs))
        with feedback.announcing_compilation(progress), feedback.bar(progress, runs, "cells") as bar:
            for k in KS:
                n = math.ceil(macroreps * min(5.0, 12 / k**0.8))  # larger k cost more, and have more room under KN
                guesses = [wang_kim_eta(2, a) if k == 2 else ellipse.eta(k, 0.68 * a, (1.0, 1.0, 1.0)) for a in ALPHAS]
                by_pace = []
                for pace in _PACES:
                    errors = []
                    for eta in guesses:
                        delta = pace * math.sqrt(eta)
                        trial, model = _Uncalibrated(delta=delta, eta_scale=eta), Normal(configs.means("sc", k, delta))
                        errors.append(
                            n * (1 - simulate(trial, model, n, next(seeds), threads=threads, progress=False).pcs.value)
                        )
                        bar.update()
                    by_pace.append(least_eta(np.array(guesses), np.array(errors), n))
                self.eta.append(np.max(by_pace, axis=0).round(3).tolist())

    def to_dict(self) -> dict[str, Any]:
        return {"format": 1, "macroreps": self.macroreps, "seed": self.seed, "k": KS, "alpha": ALPHAS, "eta": self.eta}

    def _parts(self) -> Iterator[str | Table]:
        yield (
            f"Upper confidence limits for the eta of AdaptiveEllipse, whose guarantee is empirical (seed {self.seed})."
        )
        rows = [[str(k), *(f"{eta:.3f}" for eta in row)] for k, row in zip(KS, self.eta, strict=True)]
        yield Table(["k", *(f"alpha {alpha:g}" for alpha in ALPHAS)], rows)
