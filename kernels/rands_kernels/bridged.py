"""The driver's side of a bridged model. It stands in for the procedure's `advance`, and draws sums where they suffice.

A staged procedure asks for the sums at a stage's end. A race is walked down the model's tree: see `frames/leap.py`.
"""

import math

import numpy as np

from rands_kernels.base.casts import i64, u64
from rands_kernels.base.jit import MORE, call, device, inline, kernel
from rands_kernels.base.simd import LANES, convert, join, lane_indices, load, store
from rands_kernels.base.struct import Ints, Matrix, Struct
from rands_kernels.driver import Drive, deliver_tiles
from rands_kernels.frames.leap import RISK, Stretch
from rands_kernels.run import NEVER, STAGES, Run
from rands_kernels.streams.block import CAPACITY, Block, place_of


class Bridged(Struct):
    drive: Drive
    advance: int  # the procedure's own
    procedure: int
    coarse: Block
    correlation: float

    mark: int  # 0 if it cannot leap
    start: int  # the first stage from which it can
    path: Matrix  # its race's
    stretch: Stretch
    listed: Ints  # at each level


@kernel
def advance(run: Run, bridged: Bridged) -> int:
    status = call(bridged.advance, run, bridged.procedure)
    while status == MORE and run.wants_sums:
        _deliver_sums(run, bridged)
        status = call(bridged.advance, run, bridged.procedure)
    racing = status == MORE and bridged.mark and run.stage >= bridged.start and run.stage % STAGES == 0
    return _leap(run, bridged) if racing and _set_margins(run, bridged) else status


@inline
def _fill(run: Run, bridged: Bridged, level: int, count: int) -> None:
    coarse = bridged.coarse
    coarse.seed, coarse.macrorep, coarse.sums, coarse.count = run.seed, run.macrorep, level + 1, count
    call(bridged.drive.fill, coarse, bridged.drive.model)


@inline
def _deliver_sums(run: Run, bridged: Bridged) -> None:
    coarse, sign = bridged.coarse, -1.0 if bridged.drive.minimize else 1.0
    for first in range(0, run.n_asked, CAPACITY):
        count = min(CAPACITY, run.n_asked - first)
        for t in range(count):
            i = run.asked[first + t]
            coarse.place[t] = place_of(i64(i), (run.need[i] - 1) >> 3)
        _fill(run, bridged, 0, count)
        for t in range(count):
            i = run.asked[first + t]
            run.sums[i] = sign * (coarse.values[t, (run.need[i] - 1) & 7] + coarse.means[i] * run.need[i])


@device
def _set_margins(run: Run, bridged: Bridged) -> bool:
    """False if a survivor has no noise of its own. There may then be exact ties, which rounding must not break."""
    stretch, variances, rho, mean_sd = bridged.stretch, bridged.coarse.variances, bridged.correlation, 0.0
    for p in range(run.n_alive):
        if (1.0 - rho) * variances[run.alive[p]] == 0.0:
            return False
        mean_sd += math.sqrt(variances[run.alive[p]]) / run.n_alive
    typical = stretch.widest = 0.0
    for p in range(run.n_alive):
        i = run.alive[p]  # v_i + v_l bounds the variance of a difference, in which most of a common factor cancels
        stretch.margins[i] = (1.0 - rho) * variances[i] + 3.0 * rho * (math.sqrt(variances[i]) - mean_sd) ** 2
        typical += stretch.margins[i] / run.n_alive
    scale = math.sqrt(math.log(run.k / RISK) / typical) / 4.0
    for p in range(run.n_alive):
        i = run.alive[p]  # the tangent to √(v_i + v_l) at typical values lies above it, and splits in two
        stretch.margins[i] = scale * (stretch.margins[i] + typical)
        stretch.widest = max(stretch.widest, stretch.margins[i])
    return True


@device
def _examine(run: Run, bridged: Bridged, level: int, now: int, part: int) -> None:
    """Draw the level's node that holds the stage after `now`, for those listed there, and have them marked."""
    stretch, coarse, sign = bridged.stretch, bridged.coarse, -1.0 if bridged.drive.minimize else 1.0
    span, node = 1 << 3 * level, now >> 3 * (level + 1)
    starts = convert((lane_indices() + LANES * node) * span, np.float64)
    stretch.first, stretch.stop = level * run.k, level * run.k + bridged.listed[level]
    stretch.span, stretch.root, stretch.level, stretch.part = span, math.sqrt(span), level, part
    store(stretch.stages, 0, join(starts, starts + span))
    for first in range(stretch.first, stretch.stop, CAPACITY):
        count = min(CAPACITY, stretch.stop - first)
        for t in range(count):
            coarse.place[t] = place_of(i64(stretch.systems[u64(first + t)]), node)
        _fill(run, bridged, level, count)
        for t in range(count):
            ends = (load(coarse.values, t) + (starts + span) * coarse.means[stretch.systems[u64(first + t)]]) * sign
            store(stretch.points, (first + t, 1), ends)
            store(stretch.points, (first + t, LANES), ends)
    call(bridged.mark, stretch, bridged.procedure)


@inline
def _wake(run: Run, bridged: Bridged, level: int, to: int, part: int, parts: int) -> int:
    """List at level `to` this level's survivors who are busy in those parts, or all for 0, with their starting sums."""
    stretch, n = bridged.stretch, to * run.k
    for row in range(level * run.k, level * run.k + bridged.listed[level]):
        i = stretch.systems[u64(n)] = stretch.systems[u64(row)]
        stretch.points[u64(n), 0] = stretch.points[u64(row), u64(part)]
        n += ((stretch.busy[u64(row)] & parts != 0) | (parts == 0)) & (run.left[i] == NEVER)
    bridged.listed[to] = n - to * run.k
    return n - to * run.k


@inline
def _play(run: Run, bridged: Bridged, now: int, n: int, survivors: int) -> int:
    """One pass of the race itself, for those listed at level 0."""
    for p in range(n):
        i = run.alive[p] = bridged.stretch.systems[p]
        bridged.path[i, STAGES - 1] = bridged.stretch.points[p, 0]
    run.n_alive = run.n_asked = n
    run.asleep, run.stage = survivors - n, now
    deliver_tiles(run, bridged.drive, now >> 3, (now + STAGES) >> 3)
    return call(bridged.advance, run, bridged.procedure)


@device
def _leap(run: Run, bridged: Bridged) -> int:
    """To the end of the race, or until the driver is stopped."""
    stretch, now, survivors, top = bridged.stretch, run.stage, run.n_alive, 1
    while now >> 3 * (top + 1):
        top += 1
    for p in range(survivors):
        stretch.systems[top * run.k + p], stretch.points[top * run.k + p, 0] = run.alive[p], 0.0
    bridged.listed[top], level = survivors, top
    _examine(run, bridged, level, now, -1)
    while not bridged.drive.stop[0]:
        part, width = now >> 3 * level & 7, max(1 << 3 * level, STAGES)
        end = (now & -width) + width
        near_cap = run.spent + (end - now + 1) * survivors > run.cap
        n = _wake(run, bridged, level, level - 1, part, 0 if near_cap else (3 if level == 1 else 1) << part)
        if n > 1 and level > 1:
            level -= 1
            _examine(run, bridged, level, now, part)
            continue
        if n > 1:
            status = _play(run, bridged, now, n, survivors)
            if status != MORE:
                return status
            survivors = run.n_alive + run.asleep
        else:
            run.spent += (end - now) * survivors
        now = end
        while now & ((8 << 3 * level) - 1) == 0:
            level += 1
        if level > top:
            _wake(run, bridged, top, level, 0, 0)
            top = level
            _examine(run, bridged, level, now, -1)
    run.n_asked = 0
    return MORE
