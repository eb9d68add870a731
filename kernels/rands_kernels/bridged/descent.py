"""A race walked down the tree, in order of time. Each level holds one stretch, of those who are busy in the one above.

Level 0 is a pass's sixteen stages. Those who are busy there run that pass in the procedure's own `advance`.
"""

import math

import numpy as np

from rands_kernels.base.casts import i64, u64
from rands_kernels.base.jit import MORE, call, device, inline
from rands_kernels.base.simd import (
    LANES,
    Vector,
    bits,
    convert,
    first_bit,
    join,
    lane_indices,
    loader,
    shuffler,
    splat,
    store,
    store_row,
)
from rands_kernels.base.struct import Ints, Matrix, Reals, Struct, Systems
from rands_kernels.bridged.sums import Summer, deliver_sums
from rands_kernels.frames.leap import EVERY_PART, RISK, Stretch, new_stretch
from rands_kernels.frames.race import every_stage, load_stages
from rands_kernels.models.bridge import ROOTS, Nodes, draw, node_place, node_walk, walk_at
from rands_kernels.run import NEVER, STAGES, WINDOW, Run
from rands_kernels.streams.block import CAPACITY, LEVELS

_EVERYBODY = EVERY_PART + 1
_load_marks = loader(64)
_shifted = shuffler(lambda n: [0, *range(n, 2 * n - 1)])  # the first of a, and then all but the last of b


class Descent(Struct):
    summer: Summer
    advance: int  # the procedure's own, or a sharp estimator's in its place
    procedure: int
    mark: int  # 0 if it cannot leap
    marker: int  # always the procedure's own state
    path: Matrix  # its race's
    stretch: Stretch
    listed: Ints  # how many at each level
    woken: Systems  # the rows that the last list was taken from
    sd: Reals  # negative where smaller is better


def new_descent(summer: Summer, k: int, **procedure: object) -> Descent:
    return Descent(summer=summer, stretch=new_stretch(k), listed=LEVELS, woken=k + 1, sd=k, **procedure)


@device
def leap(run: Run, descent: Descent) -> int:
    """To the end of the race, or until the driver is stopped."""
    now, survivors = run.stage, run.n_alive
    level = top = _enter(run, descent)
    while not descent.summer.drive.stop[0]:
        if level > top or descent.listed[level] == 0:
            top = level
            _wake(run, descent, level - 1, level, _EVERYBODY)
            _examine(run, descent, level, 0, 0)
        part, width = now >> 3 * level & 7, max(1 << 3 * level, STAGES)
        end = (now & -width) + width
        near_cap = run.spent + (end - now + 1) * survivors > run.cap
        n = _wake(run, descent, level, level - 1, _EVERYBODY if near_cap else (3 if level == 1 else 1) << part)
        if n > 1 and level > 1:
            level -= 1
            _examine(run, descent, level, now >> 3 * (level + 1), part)
            continue
        if n > 1:
            _examine_stages(run, descent, now, part)
            n = _wake(run, descent, 0, 0, _EVERYBODY if near_cap else EVERY_PART)
        if n > 1:
            status = _play(run, descent, now, n, survivors)
            if status != MORE:
                return status
            survivors = run.n_alive + run.asleep
        else:
            run.spent += (end - now) * survivors
        now = end
        while now & ((8 << 3 * level) - 1) == 0:
            level += 1
    run.n_asked = 0
    return MORE


@device
def set_margins(run: Run, descent: Descent) -> bool:
    """False if a survivor has no noise of its own. There may then be exact ties, which rounding must not break."""
    stretch, drive, mean_sd = descent.stretch, descent.summer.drive, 0.0
    variances, rho = drive.block.variances, descent.summer.nodes.correlation
    for p in range(run.n_alive):
        i = run.alive[p]
        if (1.0 - rho) * variances[i] == 0.0:
            return False
        descent.sd[i] = math.sqrt(variances[i]) * (-1.0 if drive.minimize else 1.0)
        mean_sd += descent.sd[i] / run.n_alive
    typical, stretch.widest, stretch.narrowest = 0.0, 0.0, math.inf
    for p in range(run.n_alive):
        i = run.alive[p]  # v_i + v_l bounds the variance of a difference, in which most of a common factor cancels
        stretch.margins[i] = (1.0 - rho) * variances[i] + 3.0 * rho * (descent.sd[i] - mean_sd) ** 2
        typical += stretch.margins[i] / run.n_alive
    scale = math.sqrt(math.log(run.k / RISK) / typical) / 4.0
    for p in range(run.n_alive):
        i = run.alive[p]  # the tangent to √(v_i + v_l) at typical values lies above it, and splits in two
        stretch.margins[i] = scale * (stretch.margins[i] + typical)
        stretch.widest = max(stretch.widest, stretch.margins[i])
        stretch.narrowest = min(stretch.narrowest, stretch.margins[i])
    return True


@inline
def _enter(run: Run, descent: Descent) -> int:
    """Returns the level whose node 0 holds the next stage. The level below is made to end with the survivors' sums."""
    stretch, level = descent.stretch, 1
    while run.stage >> 3 * (level + 1):
        level += 1
    for p in range(run.n_alive):
        run.need[run.alive[p]] = 1 << 3 * level
    deliver_sums(run, descent.summer, run.alive[: run.n_alive])
    for p in range(run.n_alive):
        row = (level - 1) * run.k + p
        stretch.systems[row], stretch.points[row, STAGES - 1] = run.alive[p], run.sums[run.alive[p]]
    descent.listed[level - 1], descent.listed[level] = run.n_alive, 0
    return level


@inline
def _wake(run: Run, descent: Descent, level: int, to: int, parts: int) -> int:
    """List at level `to` this level's survivors who are busy in those parts."""
    stretch, n, base, stop = descent.stretch, 0, to * run.k, level * run.k + descent.listed[level]
    for first in range(level * run.k, stop, 64):
        rows = ~bits((_load_marks(stretch.busy, (0, first)) | _EVERYBODY) & parts == 0)
        rows &= ~(-2 << min(stop - first - 1, 63))
        while rows:
            row, rows = first + first_bit(rows), rows & (rows - 1)
            i = stretch.systems[u64(base + n)] = stretch.systems[u64(row)]
            descent.woken[u64(n)] = row
            n += run.left[i] == NEVER
    descent.listed[to] = n
    return n


@inline
def _tied(nodes: Nodes, t: int, scale: float, start: float, end: float) -> Vector:
    """The sums at the ends of a node's parts, given those at its own two ends."""
    slope, eighths = end - start - walk_at(nodes, t, LANES) * scale, convert(lane_indices() + 1, np.float64) * 0.125
    return node_walk(nodes, t) * scale + start + slope * eighths


@inline
def _mark(run: Run, descent: Descent, level: int, stages: Vector, parts: int) -> None:
    stretch = descent.stretch
    stretch.first, stretch.stop = level * run.k, level * run.k + descent.listed[level]
    stretch.level, stretch.parts, stretch.root = level, parts, ROOTS[level] if level else 0.0
    store(stretch.stages, 0, stages)
    call(descent.mark, stretch, descent.marker)


@device
def _examine(run: Run, descent: Descent, level: int, node: int, part: int) -> None:
    """Draw a node for those just woken, and have them marked. Node 0 carries on from the level below."""
    stretch, nodes, drive = descent.stretch, descent.summer.nodes, descent.summer.drive
    points, base, span, root = stretch.points, level * run.k, 1 << 3 * level, ROOTS[level]
    starts = (convert(lane_indices(), np.float64) + LANES * node) * span
    for first in range(0, descent.listed[level], CAPACITY):
        count = min(CAPACITY, descent.listed[level] - first)
        for t in range(count):
            nodes.block.place[t] = node_place(i64(stretch.systems[u64(base + first + t)]), level, node)
        draw(nodes, count)
        for t in range(count):
            row, i = descent.woken[u64(first + t)], stretch.systems[u64(base + first + t)]
            if node:
                start = points[row, u64(part)]
                ends = _tied(nodes, t, descent.sd[i] * root, start, points[row, u64(part + LANES)])
            else:
                start, drift = 0.0, -drive.block.means[i] if drive.minimize else drive.block.means[i]
                walk = (node_walk(nodes, t) - walk_at(nodes, t, 1)) * (descent.sd[i] * root)
                ends = walk + starts * drift + points[row, STAGES - 1]
            store_row(points, base + first + t, join(_shifted(splat(start), ends), ends))
    _mark(run, descent, level, join(starts, starts + span), 1 << part if node else 0)


@inline
def _examine_stages(run: Run, descent: Descent, now: int, part: int) -> None:
    """The same for the two nodes of level 0 that follow stage `now`."""
    stretch, nodes, points = descent.stretch, descent.summer.nodes, descent.stretch.points
    for first in range(0, descent.listed[0], CAPACITY // 2):
        count = min(CAPACITY // 2, descent.listed[0] - first)
        for t in range(count):
            place = node_place(i64(stretch.systems[u64(first + t)]), 0, now >> 3)
            nodes.block.place[2 * t], nodes.block.place[2 * t + 1] = place, place + 2
        draw(nodes, 2 * count)
        for t in range(count):
            row, sd = descent.woken[u64(first + t)], descent.sd[stretch.systems[u64(first + t)]]
            start, middle, end = points[row, u64(part)], points[row, u64(part + 1)], points[row, u64(part + LANES + 1)]
            early = _tied(nodes, 2 * t, sd, start, middle)
            store_row(points, first + t, join(early, _tied(nodes, 2 * t + 1, sd, middle, end)))
    stages = convert(lane_indices(), np.float64) + (now + 1)
    _mark(run, descent, 0, join(stages, stages + LANES), 3 << part)


@inline
def _play(run: Run, descent: Descent, now: int, n: int, survivors: int) -> int:
    """One pass of the race itself, for those just woken. Its first observation carries the whole sum so far."""
    for p in range(n):
        i = run.alive[p] = descent.stretch.systems[p]
        sums, descent.path[i, STAGES - 1] = load_stages(descent.stretch.points, descent.woken[p]), 0.0
        store(run.window, (i, now & (WINDOW - 1)), sums - _shifted(every_stage(0.0), sums))
    run.n_alive = run.n_asked = n
    run.asleep, run.stage, run.all_have = survivors - n, now, now + STAGES
    return call(descent.advance, run, descent.procedure)
