"""First-stage samples, kept whole for the variances of differences. A row is a system's, in whole tiles."""

from rands_kernels.base.jit import inline
from rands_kernels.base.simd import LANES, load, splat, store, total, where
from rands_kernels.base.struct import Matrix


@inline
def centre(sample: Matrix, i: int, n: int) -> None:
    """Subtract the mean of the first n, and zero the rest of their last tile. A constant becomes exactly 0."""
    first, sums = sample[i, 0], splat(0.0)
    for j in range(0, n, LANES):
        sums += where((1 << min(n - j, LANES)) - 1, load(sample, (i, j)) - first, 0.0)
    mean = total(sums) / n
    for j in range(0, n, LANES):
        store(sample, (i, j), where((1 << min(n - j, LANES)) - 1, load(sample, (i, j)) - first - mean, 0.0))


@inline
def squared_distance(sample: Matrix, i: int, l: int, n: int) -> float:
    """Of two centred rows: (n - 1) S²_il."""
    squares = splat(0.0)
    for j in range(0, n, LANES):
        difference = load(sample, (i, j)) - load(sample, (l, j))
        squares += difference * difference
    return total(squares)
