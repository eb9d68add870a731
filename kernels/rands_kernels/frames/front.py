"""Screening against the Pareto front: a larger mean with a smaller allowance eliminates whoever the other would."""

import math

from rands_kernels.base.jit import device
from rands_kernels.base.struct import Reals, Struct


class Front(Struct):
    best_mean: Reals  # for each member of the front
    best_allowance: Reals  # its share of W², such as t² S²_i / n_i
    size: int


def new_front(k: int) -> Front:
    return Front(best_mean=k, best_allowance=k)


@device
def admit(front: Front, mean: float, allowance: float) -> None:
    for q in range(front.size):
        if front.best_mean[q] >= mean and front.best_allowance[q] <= allowance:
            return
    kept = 0
    for q in range(front.size):
        if front.best_mean[q] > mean or front.best_allowance[q] < allowance:
            front.best_mean[kept], front.best_allowance[kept] = front.best_mean[q], front.best_allowance[q]
            kept += 1
    front.best_mean[kept], front.best_allowance[kept], front.size = mean, allowance, kept + 1


@device
def copy(source: Front, target: Front) -> None:
    target.size = source.size
    for q in range(source.size):
        target.best_mean[q], target.best_allowance[q] = source.best_mean[q], source.best_allowance[q]


@device
def beats(front: Front, mean: float, allowance: float, delta: float) -> bool:
    """Whether X̄_i < X̄_l - max(0, W_il - δ) for some l admitted to the front."""
    for q in range(front.size):
        if mean < front.best_mean[q] - max(0.0, math.sqrt(allowance + front.best_allowance[q]) - delta):
            return True
    return False
