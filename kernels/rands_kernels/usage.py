"""Exact sums of each system's number of observations, over macro-replications."""

import numpy as np

from rands_kernels.base.casts import i64
from rands_kernels.base.jit import device, inline
from rands_kernels.base.struct import IntCube, IntMatrix, Struct
from rands_kernels.run import Run


class Usage(Struct):
    """Both begin with the point of a curve. A long curve of many systems has no columns."""

    sums: IntCube  # for each system's count n = 2¹⁶a + b: of n, a², ab and b², which cannot overflow
    cubes: IntCube  # and of n³, as four digits to the base 2³⁰


@inline
def _add(sums: IntMatrix, cubes: IntMatrix, i: int, n: int) -> None:
    sums[0, i] += n
    if n < 1024:
        sums[3, i] += n * n
        cubes[0, i] += n * n * n
        return
    sums[1, i] += (n >> 16) * (n >> 16)
    sums[2, i] += (n >> 16) * (n & 0xFFFF)
    sums[3, i] += (n & 0xFFFF) * (n & 0xFFFF)
    cube = float(n) * n * n
    for digit in range(4):
        higher = np.floor(cube * 2.0**-30)
        cubes[digit, i] += i64(cube - higher * 2.0**30)
        cube = higher


@device
def count_observations(run: Run, usage: Usage, point: int) -> int:
    """Returns how many were used in all."""
    for g in range(run.n_gaps):
        run.used[run.gaps[g, 0]] -= run.gaps[g, 2] - run.gaps[g, 1]
    observations = 0
    for i in range(run.sampled):
        observations += run.used[i]
    sums, cubes = usage.sums[point], usage.cubes[point]
    for i in range(sums.shape[1]):
        _add(sums, cubes, i, run.used[i])
    return observations
