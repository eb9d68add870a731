"""`truth`, which a user's judge is given and their procedure never sees."""

from typing import Any

import numpy as np

from rands_kernels.base.jit import device
from rands_kernels.base.struct import Ints, Matrix, ReadOnlyMatrix, ReadOnlyReals, Reals, Struct
from rands_kernels.run import Run


class Truth(Struct):
    k: int
    contexts: int
    means: ReadOnlyReals  # larger is better, as in `sim`
    variances: ReadOnlyReals
    measures: ReadOnlyMatrix  # by system and measure, in the model's own order and units
    slack: ReadOnlyMatrix  # by system and constraint
    tolerances: ReadOnlyReals
    _is_there: int  # not in a real selection
    _arguments: Reals  # the procedure's parameters that the judge takes
    _measures: Matrix  # two of the above, for writing
    _slack: Matrix
    _first: Reals  # what they are made of
    _further: Matrix
    _constrained: Ints
    _signs: Reals
    _limits: Reals


def new_truth(run: Run, contexts: int, arguments: tuple[float, ...], block: Any, slack: Any) -> Truth:
    """Without a block there is none."""
    k = run.k if block else 0
    further = block.further_means if block else np.zeros((0, 0))
    shown = {"measures": np.zeros((k, 1 + len(further))), "slack": np.zeros((k, len(run.tolerances)))}
    return Truth(
        k=k,
        contexts=contexts,
        means=run.means,
        variances=block.variances if block else 0,
        tolerances=run.tolerances,
        _is_there=bool(block),
        _arguments=np.array(arguments, float),
        _first=block.means if block else 0,
        _further=further,
        _constrained=slack.measures if block else 0,
        _signs=slack.signs if block else 0,
        _limits=slack.limits if block else 0,
        **shown,
        **{f"_{name}": array for name, array in shown.items()},
    )


@device
def refresh(truth: Truth) -> None:
    for i in range(truth.k):
        truth._measures[i, 0] = truth._first[i]
        for m in range(len(truth._further)):
            truth._measures[i, m + 1] = truth._further[m, i]
        for c in range(len(truth._limits)):
            truth._slack[i, c] = (truth._measures[i, truth._constrained[c]] - truth._limits[c]) * truth._signs[c]
