"""AdaptiveEllipse's constants, from the table that `rands-fast reproduce adaptive-constants` writes."""

import functools
import json
from importlib import resources

import numpy as np

KS = (2, 3, 4, 6, 10, 25, 100, 300, 1000)
ALPHAS = (0.01, 0.02, 0.05, 0.1, 0.2)


def allowance(eta: float, n0: int) -> float:
    """Variances are inflated by this over their degrees of freedom. Smaller error rates feel their noise more.

    η is calibrated at n0 = 20. A shorter first stage makes decisions on rougher variances, and gets more.
    """
    return 1.8 * eta * max(1.0, 20 / n0) ** 0.5


@functools.cache
def _table() -> list[list[float]]:
    return list(json.loads(resources.files(__package__).joinpath("adaptive.json").read_text())["eta"])


def eta(k: int, alpha: float) -> float:
    """Linear in ln α and in ln(k - 1) between the calibrated points."""
    by_k = [np.interp(np.log(alpha), np.log(ALPHAS), row) for row in _table()]
    return float(np.interp(np.log(k - 1), np.log(np.subtract(KS, 1)), by_k))
