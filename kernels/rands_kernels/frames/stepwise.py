"""Spending a budget one observation at a time, after n0 of each system, and then selecting the largest mean.

Under a normal prior, a mean and its v are the posterior's. `count` includes the σ²/σ0² that the prior is worth.

A rule gives each system a *score*, kept in a tournament. An observation of a rival changes its own score alone. One of
the leader, or a new leader, changes all, and those are then computed in vectors.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from rands_kernels.base.casts import i64, u64
from rands_kernels.base.jit import DONE, MORE, device, inline
from rands_kernels.base.simd import LANES, Vector, lane_indices, load, minimum, store, where
from rands_kernels.base.struct import Reals, Struct
from rands_kernels.frames.bulk import Totals, deviations_of, first_stage, new_totals, sum_of
from rands_kernels.frames.order import highest
from rands_kernels.frames.single import is_capped, lacks, take
from rands_kernels.frames.tournament import FAN, Tournament, build, new_tournament, put, winner
from rands_kernels.run import NONE, Run, ahead

SETTLED = 1e300
"""The z² of two systems that never vary."""

_WORTH_A_TOURNAMENT = 400  # systems, from which the leader is not searched for among all

SAMPLE, KNOWN, QUARTER = range(3)
"""The variances that a rule goes by. A quarter is the most that 0/1 output can have."""


class Steps(Struct):
    """The arrays are padded to whole groups of the tournament, with means of -inf."""

    totals: Totals
    n0: int
    source: int  # of the variances
    sums: Reals
    deviations: Reals  # about the first observation, as are the squares
    squares: Reals
    count: Reals
    mean: Reals
    scatter: Reals  # n(n - 1)s²
    noise: Reals  # v = s²/n, or σ²/n
    has_a_prior: int
    prior_means: Reals
    prior_variances: Reals
    leader: int
    ranks_means: int  # whether the leader is found by this tournament
    means: Tournament
    scores: Tournament
    chosen: int  # the system that is being waited for, or NONE


def padded(k: int) -> int:
    return k + -k % FAN


def new_steps(k: int, n0: int, source: int = SAMPLE, favours_the_leader: bool = False) -> Steps:
    """A rule that often samples the leader must often look for a new one."""
    ranks_means = favours_the_leader and k >= _WORTH_A_TOURNAMENT
    lists = dict.fromkeys(("sums", "deviations", "squares", "scatter", "noise"), padded(k))
    filled = {"count": np.full(padded(k), 2.0), "mean": np.full(padded(k), -math.inf)}
    return Steps(
        totals=new_totals(k),
        n0=n0,
        source=source,
        prior_means=k,
        prior_variances=k,
        ranks_means=ranks_means,
        scores=new_tournament(k),
        means=new_tournament(k),
        **lists,
        **filled,
    )


@inline
def z_squared(gap: float, noise: float) -> float:
    return min(gap * gap / noise, SETTLED) if noise > 0.0 else SETTLED


@inline
def z_squares(gap: Vector, noise: Vector) -> Vector:
    return minimum(gap * gap / noise, SETTLED)  # which is also what 0/0 gives


@inline
def for_rivals(run: Run, b: int, first: int, values: Vector, otherwise: float) -> Vector:
    """Of the systems from `first` on: their values, but for b and the padding."""
    systems = lane_indices() + first
    return where(systems == b, otherwise, where(systems < run.k, values, otherwise))


@inline
def score_by_closeness(run: Run, steps: Steps, scores: Tournament, of_leader: float) -> None:
    """Write each rival's -z², for that v of the leader."""
    b = steps.leader
    best = steps.mean[u64(b)]
    for i in range(0, run.k, LANES):
        z = z_squares(best - load(steps.mean, i), load(steps.noise, i) + of_leader)
        store(scores.values, i, for_rivals(run, b, i, 0.0 - z, -math.inf))


@inline
def closeness(steps: Steps, i: int, noise: float) -> float:
    """-z² of one rival, for that v_b + v_i."""
    return 0.0 - z_squared(steps.mean[u64(steps.leader)] - steps.mean[u64(i)], noise)


@inline
def goes_by_scatter(steps: Steps) -> bool:
    """Whether v is s²/n. Rules then work from `scatter`, which is exact on whole numbers, so that ties stay ties."""
    return steps.source == SAMPLE and not steps.has_a_prior


@inline
def after_one_more(steps: Steps, i: int) -> float:
    """Its v, if its variance stays."""
    n = steps.count[u64(i)]
    if goes_by_scatter(steps):
        return steps.scatter[u64(i)] / (n * (n - 1.0) * (n + 1.0))
    return steps.noise[u64(i)] * n / (n + 1.0)


@inline
def fall_of(steps: Steps, i: int) -> float:
    """How much that is below its v now."""
    return steps.noise[u64(i)] / (steps.count[u64(i)] + 1.0)


@inline
def fixed_variance(run: Run, source: int, i: int) -> float:
    return run.variances[i] if source == KNOWN else 0.25


@device
def _apply_the_prior(run: Run, steps: Steps, i: int) -> None:
    n = steps.count[i]
    variance = steps.scatter[i] / (n * (n - 1.0)) if steps.source == SAMPLE else run.variances[i]
    worth = variance / steps.prior_variances[i]
    count = steps.count[i] = n + worth
    steps.mean[i] = (steps.sums[i] + worth * steps.prior_means[i]) / count if n else steps.prior_means[i]
    steps.noise[i] = variance / count if n else steps.prior_variances[i]


@inline
def _summarise(run: Run, steps: Steps, i: int) -> None:
    n = steps.count[i] = float(run.used[i])
    scatter = steps.scatter[i] = max(n * steps.squares[i] - steps.deviations[i] ** 2, 0.0)
    if steps.has_a_prior:
        _apply_the_prior(run, steps, i)
        return
    steps.mean[i] = steps.sums[i] / n
    if steps.source == SAMPLE:
        steps.noise[i] = scatter / (n * n * (n - 1.0))
    else:
        steps.noise[i] = fixed_variance(run, steps.source, i) / n


@device
def begin_steps(run: Run, steps: Steps) -> None:
    for i in range(run.k):
        steps.sums[i] = sum_of(steps.totals, i)
        steps.deviations[i], steps.squares[i] = deviations_of(steps.totals, i)
        _summarise(run, steps, i)
    if steps.ranks_means:
        for i in range(run.k):
            steps.means.values[i] = steps.mean[i]
        build(steps.means, run.k)
    steps.leader = highest(run, steps.mean)
    steps.chosen = run.last = NONE


@inline
def observe(run: Run, steps: Steps, system: int) -> None:
    i = u64(system)
    x = take(run, system)
    deviation = x - steps.totals.origin[i]
    steps.sums[i] += x
    steps.deviations[i] += deviation
    steps.squares[i] += deviation * deviation
    _summarise(run, steps, i)


@inline
def _observe_and_rank(run: Run, steps: Steps, system: int) -> bool:
    """Returns whether it was the leader, or is now."""
    i = u64(system)
    b = steps.leader
    before = steps.mean[i]
    observe(run, steps, system)
    if steps.ranks_means:
        put(steps.means, system, steps.mean[i])
    if system != b:
        steps.leader = system if ahead(run, system, steps.mean[i], b, steps.mean[u64(b)]) else b
        return steps.leader == system
    if steps.mean[i] < before:
        steps.leader = i64(winner(run, steps.means)) if steps.ranks_means else highest(run, steps.mean)
    return True


@inline
def keeps_no_score(run: Run, state: Any, i: int) -> None:
    """With the next, for a rule that works everything out as it chooses."""


@inline
def keeps_no_scores(run: Run, state: Any) -> None:
    pass


def stepwise(choose: Callable[..., int], rescore: Callable[..., None], rescore_all: Callable[..., None]) -> Any:
    """The body of `advance`, from functions of the run and of a state with `steps`. `rescore` also takes a rival."""

    @inline
    def spend(run: Run, state: Any) -> int:
        steps = state.steps
        is_stale = run.phase < 2
        if is_stale:
            if not first_stage(run, steps.totals, steps.n0):
                return MORE
            begin_steps(run, steps)
        while True:
            if is_stale:
                rescore_all(run, state)
            if run.spent >= run.budget or is_capped(run):
                run.selected = steps.leader
                return DONE
            i = steps.chosen if steps.chosen >= 0 else i64(choose(run, state))
            if lacks(run, i):
                steps.chosen = i
                return MORE
            steps.chosen = NONE
            is_stale = _observe_and_rank(run, steps, i)
            if not is_stale:
                rescore(run, state, i)

    return spend
