"""The paper's two tests, exactly: equation 1 for a triplet, and Screening-b for the last pair."""

from rands_kernels.base.casts import i64
from rands_kernels.base.jit import device, inline
from rands_kernels.base.simd import Vector, absolute, bits, first_bit, minimum
from rands_kernels.frames.race import Race, close_pass, extend, finish, leave, load_stages, next_lanes, pause
from rands_kernels.run import NEVER, Run, ahead, outranks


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


@device
def race_last_pair(run: Run, race: Race, gap: float) -> int:
    """The two race until |S_a - S_b| >= gap, which is η σ²_ab / δ."""
    while run.n_alive > 1:
        lanes = next_lanes(run, NEVER)
        if not lanes:
            return pause(run, race, 1)
        extend(run, race, lanes)
        a, b = run.alive[0], run.alive[1]
        apart = bits(absolute(load_stages(race.path, a) - load_stages(race.path, b)) >= gap) & lanes
        if apart:
            t = first_bit(apart)
            leave(run, race, b if ahead(run, a, race.path[a, t], b, race.path[b, t]) else a, race.base + t + 1)
            close_pass(run, race, 1)
    return finish(run, race, 1)
