"""Equation 1 for one triplet, in every lane."""

from rands_kernels.base.casts import i64
from rands_kernels.base.jit import inline
from rands_kernels.base.simd import Vector, bits, minimum
from rands_kernels.frames.race import Race, load_stages
from rands_kernels.run import Run, outranks


@inline
def lowest_and_numerator(run: Run, race: Race, i: int, j: int, l: int) -> tuple[int, Vector]:
    """The lanes in which i is the lowest of the three, and Q × (σ²_i σ²_j + σ²_i σ²_l + σ²_j σ²_l)."""
    path, v = race.path, run.variances
    above_j, above_l = load_stages(path, j) - load_stages(path, i), load_stages(path, l) - load_stages(path, i)
    between, nearest = load_stages(path, l) - load_stages(path, j), minimum(above_j, above_l)
    lanes = bits(nearest >= 0.0)
    if bits(nearest == 0.0):
        for other, tied in ((j, bits(above_j == 0.0)), (l, bits(above_l == 0.0))):
            if tied and outranks(run, i64(i), i64(other), 0):
                lanes &= ~tied
    return lanes, above_j * above_j * v[l] + above_l * above_l * v[j] + between * between * v[i]
