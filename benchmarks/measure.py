"""Timing. Rivals take turns and each keeps its best round, so that a busy machine slows neither more than the other."""

import math
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

import rands_fast as rf
from rands_fast.support import machine

DELTA = 0.3
THREADS = machine.cores()
Figures = dict[str, dict[str, float]]
Runner = Callable[[int], float]
"""Does n units of work, and returns how many observations that was."""


def normal(k: int, means: str = "sc", variances: str = "equal") -> rf.Normal:
    return rf.Normal(rf.configs.means(means, k, DELTA), rf.configs.variances(variances, k, DELTA))


def seconds(function: Callable[[], Any]) -> float:
    began = time.perf_counter()
    function()
    return time.perf_counter() - began


def nanoseconds(runners: Sequence[Runner], threads: int = THREADS, each: float = 0.35, rounds: int = 3) -> list[float]:
    """For each runner, ns of one core per observation, warm."""
    sizes, best = [], [math.inf] * len(runners)
    for runner in runners:
        runner(threads)
        n = threads
        while (took := seconds(lambda: runner(n))) < each / 8:  # noqa: B023
            n *= 4
        sizes.append(threads * max(1, round(n * each / took / threads)))
    for _ in range(rounds):
        for r, (runner, n) in enumerate(zip(runners, sizes, strict=True)):
            began = time.perf_counter()
            observations = runner(n)
            best[r] = min(best[r], (time.perf_counter() - began) * threads / observations * 1e9)
    return best


def engine(procedure: rf.Procedure, model: rf.Model, threads: int = THREADS) -> Runner:
    """The whole of `simulate`: planning, scheduling and estimates too."""
    return lambda n: rf.simulate(procedure, model, n, 1, threads=threads, progress=False).rep.value * n


def generator(threads: int = THREADS) -> Runner:
    """The Normal model filling full blocks, with no procedure and no driver."""
    from concurrent.futures import ThreadPoolExecutor

    from benchmarks.generator import Repeat, repeat

    def one(n: int) -> int:
        model = normal(32)
        (fill, state), block = model._bind(), model._block()
        block.count, block.place[:] = len(block.place), 2 * np.arange(len(block.place))
        repeat(block, Repeat(fill=fill.address, model=state.address, times=n))
        return n * block.values.size

    def run(n: int) -> float:
        with ThreadPoolExecutor(threads) as pool:
            return sum(pool.map(one, [n] * threads))

    return run


class _Figures:
    """An asv benchmark whose `setup_cache` takes all its figures in one process, so that their ratios mean
    something.
    """

    param_names, timeout = ("case", "figure"), 3600

    def track_figure(self, figures: Figures, case: str, figure: str) -> float:
        return figures.get(case, {}).get(figure, math.nan)
