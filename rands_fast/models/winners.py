"""Each system's probability of giving the best observation of a replication, ties shared."""

import numpy as np

from rands_fast.constants.means import normal_grid
from rands_fast.models.base import Model
from rands_fast.models.discrete import Multinomial
from rands_fast.models.normal import Normal
from rands_fast.support.checks import Array

_PILOT_VALUES = 20_000_000
_PILOT_SEED = 2**64 - 1


def _of_independent_normals(means: Array, sd: Array) -> Array:
    from scipy.special import log_ndtr

    kinds, inverse, repeats = np.unique(np.column_stack([means, sd]), axis=0, return_inverse=True, return_counts=True)
    z, weights = normal_grid(0.1 * sd.min() / sd.max())
    chances = []
    for mean, own in kinds:
        others = repeats @ log_ndtr(((mean - kinds[:, :1]) + own * z) / kinds[:, 1:]) - log_ndtr(z)
        chances.append(np.exp(others) @ weights)
    return np.array(chances)[inverse]


def win_probabilities(model: Model, sign: float) -> tuple[Array, tuple[str, ...]]:
    """Exact for multinomial and most independent normal output. Otherwise from a pilot sample, with a note."""
    if isinstance(model, Multinomial):
        return (model.means if sign > 0 else (1 - model.means) / (model.k - 1)), ()
    sd = np.sqrt(model.variances)
    if isinstance(model, Normal) and model.facts.independent and 0 < sd.max() <= 30 * sd.min():
        kinds = len(np.unique(np.column_stack([model.means, sd]), axis=0))
        if kinds**2 * sd.max() / sd.min() <= 1e6:
            return _of_independent_normals(sign * model.means, sd), ()
    n = min(1_000_000, _PILOT_VALUES // model.k)
    sample = sign * model.sample(n, _PILOT_SEED)
    won = sample == sample.max(axis=0)
    chances = won @ (1 / won.sum(axis=0)) / n
    top = chances.max()
    level = chances >= top - 4 * np.sqrt((top + chances) / n)
    note = (
        f"Probabilities of winning are estimated from {n:,} replications (largest "
        f"{top:.4f}, s.e. {(top * (1 - top) / n) ** 0.5:.1g})"
    )
    note += f"; {level.sum()} systems within 4 s.e. of it all count as best." if level.sum() > 1 else "."
    return np.where(level, top, chances), (note,)
