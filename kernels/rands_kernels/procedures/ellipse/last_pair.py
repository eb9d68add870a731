"""Screening-b: the last two systems race until |S_a - S_b| >= η σ²_ab / δ."""

from rands_kernels.base.jit import device
from rands_kernels.base.simd import absolute, bits, first_bit
from rands_kernels.frames.race import Race, close_pass, extend, finish, leave, load_stages, next_lanes, pause
from rands_kernels.run import NEVER, Run, ahead


@device
def race_last_pair(run: Run, race: Race, gap: float) -> int:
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
