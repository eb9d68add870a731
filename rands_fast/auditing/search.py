"""The search for the configuration on which a procedure does worst."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rands_fast.auditing import battery
from rands_fast.auditing.trials import Trial, errors, job_for
from rands_fast.engine.result import details_of
from rands_fast.engine.simulate import simulate
from rands_fast.procedures.base import Procedure
from rands_fast.support.checks import InputError

MOST_MACROREPS = 4_000  # for each point
_FINALISTS = 6


def fresh_seeds(seed: int, n: int) -> list[int]:
    """Seeds for independent streams."""
    return [int(word) >> 16 for word in np.random.SeedSequence(seed).generate_state(n, np.uint64)]


def worst_case(
    procedure: Procedure, ks: list[int], ratios: Sequence[float | None], seed: int, macroreps: int, threads: int | None
) -> Trial:
    """Differential evolution on common streams, then a longer run of the lowest few on new ones."""
    from scipy.optimize import differential_evolution

    first, second = fresh_seeds(seed, 2)
    ratio = min(ratios, key=lambda asked: battery.least_ratio(procedure, asked))
    tried: dict[tuple[float, ...], float] = {}

    def trial_at(point: Any) -> Trial:
        description, model = battery.searched_case(procedure, ks, point, ratio)
        return Trial(description, job_for(procedure, model, ratio))

    def pcs(point: Any, n: int, stream: int) -> float:
        try:
            job = trial_at(point).job
            cap = job.setup.given_cap
            result = simulate(procedure, job.model, n, stream, max_observations=cap, threads=threads, progress=False)
            return 1 - errors(procedure, details_of(result).tally) / n
        except InputError:  # such as an ellipse without a root
            return 1.0

    def objective(point: Any) -> float:
        return tried.setdefault(tuple(point), pcs(point, macroreps, first))

    bounds = battery.search_bounds(procedure, ratios)
    differential_evolution(objective, bounds, popsize=4, maxiter=4, tol=0, polish=False, rng=first)
    finalists = sorted(tried, key=tried.__getitem__)[:_FINALISTS]
    return trial_at(min(finalists, key=lambda point: pcs(point, 8 * macroreps, second)))
