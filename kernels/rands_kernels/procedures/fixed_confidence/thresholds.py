"""What the evidence must exceed: a formula with a name, or a user's function."""

import math
from collections.abc import Callable

from numba import types

from rands_kernels.base.jit import DONE, FAILED, Kernel, call, inline
from rands_kernels.base.struct import Struct
from rands_kernels.run import Run

MIXTURE, KAUFMANN_KOOLEN, GARIVIER_KAUFMANN, HEURISTIC, OWN = range(5)
BAD_THRESHOLD = 100
"""A fault, beyond those of a user's sampling rule."""

SIGNATURE = types.float64(*[types.float64] * 5)


class Threshold(Struct):
    kind: int
    constant: float  # the part that depends only on k and α
    alpha: float
    own: int  # the address of the kernel around a user's function, and what it is given and gives
    n_leader: float
    n_rival: float
    t: float
    value: float


@inline
def threshold_at(run: Run, threshold: Threshold, t: float, n_leader: float, n_rival: float) -> float:
    if threshold.kind == MIXTURE:
        width = threshold.constant + 0.5 * math.log((1.0 + n_leader) * (1.0 + n_rival))
        return (1.0 + 1.0 / min(n_leader, n_rival)) * width
    if threshold.kind == KAUFMANN_KOOLEN:
        return threshold.constant + 4.0 * math.log(4.0 + math.log(0.5 * t))
    if threshold.kind == GARIVIER_KAUFMANN:
        return threshold.constant + math.log(t)
    if threshold.kind == HEURISTIC:
        return threshold.constant + math.log(1.0 + math.log(t))
    threshold.t = t
    threshold.n_leader = n_leader
    threshold.n_rival = n_rival
    if call(threshold.own, run, threshold) == FAILED:
        run.fault = BAD_THRESHOLD
        return -math.inf
    return threshold.value


@inline
def floor_from(threshold: Threshold, value: float, fewest: float) -> float:
    """Below what it can never fall, for the same two systems."""
    if threshold.kind == MIXTURE:
        return value * fewest / (fewest + 1.0)
    return -math.inf if threshold.kind == OWN else value


def build(function: Callable[..., float]) -> Kernel:
    def evaluate(run: Run, threshold: Threshold) -> int:
        try:
            threshold.value = function(
                threshold.t, threshold.n_leader, threshold.n_rival, float(run.k), threshold.alpha
            )
        except Exception:
            return FAILED
        return FAILED if math.isnan(threshold.value) else DONE

    return Kernel(evaluate)
