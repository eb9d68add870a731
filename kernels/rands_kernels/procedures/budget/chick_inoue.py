"""Chick and Inoue's allocation by the expected value of information, under linear loss."""

import math

import numpy as np

from rands_kernels.base.elementary import exp, log, log_gamma_half_step
from rands_kernels.base.jit import MORE, device, inline, kernel
from rands_kernels.base.simd import (
    LANES,
    largest,
    load,
    maximum,
    splat,
    sqrt,
    store,
    where,
)
from rands_kernels.frames.increments import State, apportion, finish, in_order, init, next_increment, spend, update
from rands_kernels.frames.order import highest
from rands_kernels.run import Run

__all__ = ["advance", "init"]

_CLOSE_CALL = 1e-10  # of a remainder, over the total so far


@kernel
def advance(run: Run, state: State) -> int:
    while update(run, state):
        if run.spent == run.budget:
            return finish(run, state)
        b, extra = highest(run, state.mean), next_increment(run, state)
        _weigh_quickly(run, state, b)
        n, margin = apportion(run, state, extra)
        if margin < _CLOSE_CALL * run.spent:
            _weigh(run, state, b)
            n = apportion(run, state, extra)[0]
        if not spend(run, state, n):
            return finish(run, state)
    return MORE


@device
def _weigh(run: Run, state: State, b: int) -> None:
    """N_i ∝ s_i √γ_i, with γ_i = √λ_i (ν + d²)/(ν - 1) × the t density at d, and γ_b = Σγ_i."""
    mean, variance, count, weight = state.mean, state.variance, state.count, state.weight
    of_b, top = variance[b] / count[b], -math.inf
    for i in range(run.k):
        of_i, weight[i] = variance[i] / count[i], -math.inf
        both = of_i + of_b  # 1/λ_i
        if i != b and both > 0.0:
            nu = 1.0 / ((of_i / both) ** 2 / (count[i] - 1) + (of_b / both) ** 2 / (count[b] - 1))
            d_squared = (mean[b] - mean[i]) ** 2 / both
            constant = math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2) + math.log(nu / (both * (nu - 1) ** 2)) / 2
            weight[i] = constant - (nu - 1) / 2 * math.log1p(d_squared / nu)  # ln γ_i + ln √π
            top = max(top, weight[i])
    gamma_b = 0.0
    for i in range(run.k):
        gamma = math.exp(weight[i] - top) if weight[i] > -math.inf else 0.0
        weight[i], gamma_b = math.sqrt(variance[i] * gamma), gamma_b + gamma
    weight[b] = math.sqrt(variance[b] * gamma_b)


@inline
def _weigh_quickly(run: Run, state: State, b: int) -> None:
    """The same in vectors, four times as fast. The last bits differ, so it serves only where they decide nothing."""
    best, of_b, gamma = state.mean[b], state.variance[b] / state.count[b], state.scratch
    state.mean[b], tops = -np.inf, splat(-np.inf)
    for i in range(0, run.k, LANES):
        count, gap = load(state.count, i), best - load(state.mean, i)
        of_i = load(state.variance, i) / count
        lam = 1.0 / (of_i + of_b)
        own, other = of_i * lam, of_b * lam
        nu = (count - 1.0) / (own * own + other * other * (count - 1.0) * (1.0 / (state.count[b] - 1.0)))
        constant = log_gamma_half_step(nu * 0.5, nu * lam / ((nu - 1.0) * (nu - 1.0)))
        logarithm = constant - (nu - 1.0) * 0.5 * log(1.0 + gap * gap * lam / nu)  # ln γ_i + ln √π
        logarithm = where((gap < np.inf) & (of_i + of_b > 0.0), logarithm, -np.inf)
        store(gamma, i, logarithm)
        tops = maximum(logarithm, tops)
    state.mean[b], top = best, largest(tops)
    for i in range(0, run.k, LANES):
        store(gamma, i, where(load(gamma, i) > -np.inf, exp(load(gamma, i) - top), 0.0))
        store(state.weight, i, sqrt(load(state.variance, i) * load(gamma, i)))
    state.weight[b] = math.sqrt(state.variance[b] * in_order(gamma, run.k))
