"""The standard configurations of means and variances. System 0 is the best."""

import numpy as np

from rands_fast.support import checks
from rands_fast.support.checks import Array

__all__ = ["means", "variances"]


def means(name: str, k: int, delta: float) -> Array:
    """``"sc"``: δ, 0, 0, ... (slippage). ``"mdm"``: δ, 0, -δ, ... (monotone decreasing). ``"equal"``: all 0.

    >>> rf.configs.means("mdm", k=3, delta=0.5).tolist()
    [0.5, 0.0, -0.5]
    """
    name = checks.choice("configuration of means", name, ("sc", "mdm", "equal"))
    i, delta = np.arange(checks.systems(k)), checks.positive("delta", delta)
    return (1.0 - i) * delta if name == "mdm" else np.where((i == 0) & (name == "sc"), delta, 0.0)


def variances(name: str, k: int, delta: float | None = None) -> Array:
    """``"equal"``: all 1. ``"inc"``: 1, 1 + δ, 1 + 2δ, ... ``"dec"``: the reciprocals of those.

    >>> rf.configs.variances("inc", k=3, delta=0.5).tolist()
    [1.0, 1.5, 2.0]
    """
    name = checks.choice("configuration of variances", name, ("equal", "inc", "dec"))
    i = np.arange(checks.systems(k))
    if name == "equal" and delta is None:
        return np.ones(len(i))
    rising = 1 + i * checks.positive("delta", delta)
    return np.ones(len(i)) if name == "equal" else rising if name == "inc" else 1 / rising
