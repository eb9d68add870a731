"""The state of Procedure E with unequal variances: systems seated by variance, each with an interval for its sum."""

import numpy as np

from rands_kernels.base.jit import device, inline
from rands_kernels.base.simd import (
    LANES,
    largest,
    smallest,
    splat,
    store,
    where,
)
from rands_kernels.base.struct import Cube, IntMatrix, Ints, Matrix, Reals, Struct, Systems
from rands_kernels.frames.race import (
    Race,
    every_stage,
    extended,
    load_stages,
    new_race,
)
from rands_kernels.procedures.sequential.ellipse import groups as sieve
from rands_kernels.procedures.sequential.ellipse import pace
from rands_kernels.procedures.sequential.ellipse.groups import Groups
from rands_kernels.procedures.sequential.ellipse.radius import Radii
from rands_kernels.run import Run


class State(Struct):
    race: Race
    radii: Radii
    pair_eta: float  # Procedure P's, for a last pair that no triplet left behind
    has_one_pair_eta: int  # whether that is instead the user's, for any last pair
    gap: float

    groups: Groups
    floor: Reals  # each group's least variance
    turns: Cube  # [which of the three is b, lowest's group × count + highest's, middle's]: a lower bound on (η/δ)²
    uniform: int  # whether each group has one variance, so that its members' own give no closer bound

    # Systems are seated group by group, each group starting on a vector. Empty seats have empty intervals.
    first_seat: Ints
    seat: Systems
    sitter: Systems
    variance: Reals
    low: Reals
    high: Reals
    queues: Matrix  # scratch: the members not yet looked at, as lowest and as highest
    weight: Reals
    seated: int
    constants: int  # systems of zero variance

    witness: IntMatrix  # for a suspect: the lane, and the other two of its triplet
    recent: Systems  # the other two of the last triplet that eliminated anybody
    widths: Reals  # see `pace`
    width: int  # most stages in the next pass
    allowance: int  # of steps of search in this pass


def init(k: int, radii: Radii, pair_eta: float, groups: Groups, floor: Reals, turns: Cube, uniform: bool) -> State:
    seats = k + LANES * groups.count
    return State(
        race=new_race(k),
        widths=pace.new_widths(),
        radii=radii,
        pair_eta=pair_eta,
        groups=groups,
        floor=floor,
        turns=turns,
        uniform=uniform,
        first_seat=groups.count + 1,
        queues=(2, seats),
        witness=(k, 3),
        recent=2,
        **dict.fromkeys(("seat", "weight"), k),
        **dict.fromkeys(("sitter", "variance", "low", "high"), seats),
    )


@device
def seat_everybody(run: Run, state: State) -> None:
    group, seat, least, state.constants = state.radii.group, 0, np.inf, 0
    for i in range(run.k):
        g = 0
        while g + 1 < state.groups.count and state.floor[g + 1] <= run.variances[i]:
            g += 1
        group[i] = g
        if run.variances[i] > 0.0:
            least = min(least, run.variances[i])
        else:
            state.constants += 1
    for g in range(state.groups.count):
        state.first_seat[g] = seat
        for i in range(run.k):
            if group[i] == g:
                state.seat[i], state.sitter[seat], state.variance[seat] = seat, i, run.variances[i]
                state.weight[i] = least / max(run.variances[i], least)
                seat += 1
        seat += -seat % LANES
    state.first_seat[state.groups.count] = seat


@inline
def locate(run: Run, state: State, lanes: int, new: int) -> None:
    """Set the intervals, measured from the precision-weighted mean so that they are as short as may be.

    `new` is the lanes just taken, or 0 if the paths have been extended already.
    """
    path, base = state.race.path, state.race.base
    origin, weight = every_stage(0.0), 0.0
    for p in range(run.n_alive):
        i = run.alive[p]
        origin += extended(run, state.race, i, base, new) * state.weight[i]
        weight += state.weight[i]
    origin *= 1.0 / weight
    if state.seated != run.n_alive:
        state.seated = run.n_alive
        for seat in range(0, state.first_seat[state.groups.count], LANES):
            store(state.low, seat, splat(np.inf))
            store(state.high, seat, splat(-np.inf))
    sieve.clear(state.groups)
    for p in range(run.n_alive):
        i = run.alive[p]
        position = load_stages(path, i) - origin
        low, high = smallest(where(lanes, position, np.inf)), largest(where(lanes, position, -np.inf))
        rounding = 1e-15 * (abs(low) + abs(high))
        low, high, g = low - rounding, high + rounding, state.radii.group[i]
        state.low[state.seat[i]], state.high[state.seat[i]] = low, high
        sieve.widen(state.groups, g, low, high)
    sieve.round_outwards(state.groups)
