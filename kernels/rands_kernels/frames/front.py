"""Screening against the Pareto front: a larger mean with a smaller allowance eliminates whoever the other would."""

import math

from rands_kernels.base.jit import device
from rands_kernels.base.struct import Reals, Struct
from rands_kernels.run import Run


class Front(Struct):
    mean: Reals  # for each system
    allowance: Reals  # its share of W², such as t² S²_i / n_i
    best_mean: Reals  # for each member of the front
    best_allowance: Reals
    size: int


def new_front(k: int) -> Front:
    return Front(mean=k, allowance=k, best_mean=k, best_allowance=k)


@device
def admit(front: Front, i: int) -> None:
    mean, allowance = front.mean[i], front.allowance[i]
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
def screen(run: Run, front: Front, first: int, stop: int, delta: float) -> None:
    """Of systems first to stop - 1, eliminate i if X̄_i < X̄_l - max(0, W_il - δ) for some l admitted to the front."""
    for i in range(first, stop):
        out = False
        for q in range(front.size):
            w = math.sqrt(front.allowance[i] + front.best_allowance[q])
            out |= front.mean[i] < front.best_mean[q] - max(0.0, w - delta)
        if out:
            run.left[i] = run.stage
