"""Sampling one observation at a time, after a first stage on the bulk frame."""

from rands_kernels.base.jit import inline
from rands_kernels.run import WINDOW, Run


@inline
def is_capped(run: Run) -> bool:
    run.truncated |= run.spent >= run.cap
    return run.truncated != 0


@inline
def lacks(run: Run, i: int) -> bool:
    """Whether system i's next observation has yet to arrive. If so it is asked for, and `advance` must return MORE."""
    if run.used[i] < run.have[i]:
        return False
    run.asked[0], run.need[i], run.n_asked, run.open_ended = i, run.used[i] + 1, 1, True
    return True


@inline
def take(run: Run, i: int) -> float:
    """That observation, as a stage of its own."""
    x = run.window[i, run.used[i] & (WINDOW - 1)]
    run.used[i] += 1
    run.spent += 1
    run.stage += 1
    run.switches += i != run.last
    run.last = i
    return x
