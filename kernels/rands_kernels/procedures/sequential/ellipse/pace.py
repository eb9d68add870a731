"""How many of the early stages to screen at a time, learned from past macro-replications. No decision depends on it.

Where systems move far within a pass, their intervals bound little and the search is long. Short passes cost more for
each stage. So a pass is lengthened while its search takes few steps, and shortened while it takes many.
"""

import numpy as np

from rands_kernels.base.casts import u64
from rands_kernels.base.jit import inline
from rands_kernels.base.struct import Reals
from rands_kernels.run import NEVER, STAGES

_EARLY = 2 * STAGES
_AIM = 1.5  # steps for each survivor; 0.7 to 2 do about as well


def new_widths() -> Reals:
    """For a pass that begins at each early stage."""
    return np.full(_EARLY, float(STAGES))


@inline
def last_stage(widths: Reals, stage: int) -> int:
    return stage + int(widths[u64(stage)]) if stage < _EARLY else NEVER


@inline
def learn(widths: Reals, stage: int, steps: int, survivors: int) -> None:
    """From the search of a pass that began at that stage."""
    if stage < _EARLY:
        load = steps / (_AIM * survivors)
        factor = (5.0 + 2.0 * load) / (4.0 + 3.0 * load)  # from 5/4 down to 2/3, and 1 at the aim
        widths[u64(stage)] = min(max(widths[u64(stage)] * factor, 1.0), 2.0 * STAGES)
