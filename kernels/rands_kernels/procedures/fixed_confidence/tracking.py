"""D-tracking: sample whoever is furthest behind the shares that would be optimal at the sample means.

Let rival i get x_i observations for each of the leader's, with the evidence g_i(x_i). The shares are optimal where all
g_i are equal and Σ F_i(x_i) = 1, with F_i the ratio of the leader's divergence from the pooled mean to the rival's.
Newton's method solves all those equations at once, from the last step's root.
"""

import math

from rands_kernels.base.casts import u64
from rands_kernels.base.jit import device, inline, kernel
from rands_kernels.base.simd import (
    LANES,
    Vector,
    absolute,
    bits,
    first_bit,
    largest,
    load,
    maximum,
    minimum,
    smallest,
    splat,
    store,
    total,
    where,
)
from rands_kernels.base.struct import Reals, Struct
from rands_kernels.frames.evidence import divergences
from rands_kernels.frames.stepwise import Steps, for_rivals, keeps_no_score, new_steps, padded, stepwise
from rands_kernels.run import NONE, Run, outranks

EDGE = 1e-6
"""A probability is kept so far from 0 and 1, and a variance is at least this share of the largest."""

LEVEL = 1e-7
"""Systems tie if their shortfalls are within this share of all observations."""

_LAST_STEP = 1e-5  # relative; the error after it is about its square
_LONGEST_STEP = 3.0  # as a factor
_MOST_STEPS = 100


class State(Struct):
    steps: Steps
    delta: float
    is_binary: int
    ratios: Reals  # x, from one step to the next
    evidence: Reals  # g, and its slope
    slopes: Reals
    claims: Reals  # the largest is sampled


def init(k: int, n0: int, source: int, delta: float, is_binary: bool) -> State:
    lists = dict.fromkeys(("ratios", "evidence", "slopes", "claims"), padded(k))
    return State(steps=new_steps(k, n0, source), delta=delta, is_binary=is_binary, **lists)


@inline
def _inside(means: Vector) -> Vector:
    """As probabilities. Those of a minimum are negated, and the leader is then the lower."""
    return minimum(maximum(absolute(means), EDGE), 1.0 - EDGE)


@inline
def _binary_terms(steps: Steps, first: int, x: Vector) -> tuple[Vector, Vector, Vector, Vector]:
    """g, its slope, F and its slope."""
    high = _inside(splat(steps.mean[u64(steps.leader)]))
    low = _inside(load(steps.mean, first))
    weight = 1.0 / (1.0 + x)
    pooled = low + (high - low) * weight
    of_leader = divergences(high, pooled)
    of_rival = divergences(low, pooled)
    balance = of_leader / of_rival
    pull = (pooled - low) * weight / (pooled * (1.0 - pooled) * of_rival)
    return of_leader + x * of_rival, of_rival, balance, pull * (high - pooled + balance * (pooled - low))


@inline
def _normal_terms(state: State, first: int, x: Vector, least: float) -> tuple[Vector, Vector, Vector, Vector]:
    steps = state.steps
    b = u64(steps.leader)
    of_leader = max(steps.noise[b] * steps.count[b], least)
    odds = x * of_leader / maximum(load(steps.noise, first) * load(steps.count, first), least)
    gap = steps.mean[b] + state.delta - load(steps.mean, first)
    weight = 1.0 / (1.0 + odds)
    evidence = gap * gap * odds * weight
    return evidence, evidence * weight / x, odds * x, 2.0 * odds


@inline
def _least_variance(run: Run, steps: Steps) -> float:
    most = splat(0.0)
    for i in range(0, run.k, LANES):
        most = maximum(load(steps.noise, i) * load(steps.count, i), most)
    return EDGE * largest(most) if largest(most) > 0.0 else 1.0


@device
def _solve(run: Run, state: State) -> float:
    """Returns the sum of the rivals' ratios."""
    b = state.steps.leader
    least = _least_variance(run, state.steps)
    sums = splat(0.0)
    for _ in range(_MOST_STEPS):
        above = below = splat(0.0)
        for i in range(0, run.k, LANES):
            x = load(state.ratios, i)
            if state.is_binary:
                evidence, slope, balance, rise = _binary_terms(state.steps, i, x)
            else:
                evidence, slope, balance, rise = _normal_terms(state, i, x, least)
            store(state.evidence, i, evidence)
            store(state.slopes, i, slope)
            above += for_rivals(run, b, i, rise / slope * evidence - balance, 0.0)
            below += for_rivals(run, b, i, rise / slope, 0.0)
        level = (1.0 + total(above)) / total(below)
        sums = moves = splat(0.0)
        for i in range(0, run.k, LANES):
            x = load(state.ratios, i)
            move = for_rivals(run, b, i, (level - load(state.evidence, i)) / (load(state.slopes, i) * x), 0.0)
            x = x * minimum(maximum(1.0 + move, 1.0 / _LONGEST_STEP), _LONGEST_STEP)
            store(state.ratios, i, x)
            sums += for_rivals(run, b, i, x, 0.0)
            moves = maximum(absolute(move), moves)
        if largest(moves) < _LAST_STEP:
            break
    return total(sums)


@inline
def _largest_claim(run: Run, state: State) -> int:
    tops = splat(-math.inf)
    for i in range(0, run.k, LANES):
        tops = maximum(for_rivals(run, NONE, i, load(state.claims, i), -math.inf), tops)
    enough = largest(tops) - LEVEL * run.spent
    found = NONE
    for i in range(0, run.k, LANES):
        lanes = bits(for_rivals(run, NONE, i, load(state.claims, i), -math.inf) >= enough)
        while lanes:
            system = i + first_bit(lanes)
            lanes &= lanes - 1
            if found == NONE or outranks(run, system, found, 0):
                found = system
    return found


@inline
def _choose(run: Run, state: State) -> int:
    steps = state.steps
    b = steps.leader
    best = steps.mean[u64(b)] + state.delta
    counts = splat(math.inf)
    means = splat(-math.inf)
    for i in range(0, run.k, LANES):
        counts = minimum(for_rivals(run, NONE, i, load(steps.count, i), math.inf), counts)
        means = maximum(for_rivals(run, b, i, load(steps.mean, i), -math.inf), means)
    is_starved = smallest(counts) < math.sqrt(run.spent) - run.k / 2
    if is_starved or largest(means) == best:  # the least sampled of all, or of those that tie for the lead
        least_mean = -math.inf if is_starved else best
        for i in range(0, run.k, LANES):
            store(state.claims, i, where(load(steps.mean, i) >= least_mean, 0.0 - load(steps.count, i), -math.inf))
    else:
        of_leader = run.spent / (1.0 + _solve(run, state))
        for i in range(0, run.k, LANES):
            store(state.claims, i, for_rivals(run, b, i, load(state.ratios, i), 1.0) * of_leader - load(steps.count, i))
    return _largest_claim(run, state)


@inline
def _begin(run: Run, state: State) -> None:
    if run.last == NONE:
        for i in range(len(state.ratios)):
            state.ratios[i] = 1.0 / math.sqrt(run.k)


_spend = stepwise(_choose, keeps_no_score, _begin)


@kernel
def advance(run: Run, state: State) -> int:
    return _spend(run, state)
