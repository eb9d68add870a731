"""Whether runs failed more in one system than in the others, which leaves its mean that of the lucky ones."""

from typing import Any

import numpy as np

_RARE = 0.05
"""The chance that any system would have so many of the gaps, if they fell at random, below which they are uneven ..."""
_UNUSUAL, _LARGE_EXCESS = 0.25, 0.25
"""... or below which they are, where it loses that much more of its runs than the others do."""


def doubt(systems: list[str], runs: Any, gaps: Any) -> str | None:
    """From each system's number of runs, and of those without a value."""
    if not gaps.any():
        return None
    from scipy.special import bdtrc

    chance = len(systems) * bdtrc(gaps - 1, int(gaps.sum()), runs / runs.sum())
    excess = gaps / runs - (gaps.sum() - gaps) / (runs.sum() - runs)
    is_uneven = (chance <= _RARE) | ((chance <= _UNUSUAL) & (excess >= _LARGE_EXCESS))
    if not is_uneven.any():
        return None
    worst = int(np.where(is_uneven, excess, -1).argmax())
    return (
        f"runs are missing unevenly, {gaps[worst]:,} of {runs[worst]:,} in {systems[worst]!r}, so the means are of the "
        "runs that survived. Mend the failed runs, or give them a value"
    )
