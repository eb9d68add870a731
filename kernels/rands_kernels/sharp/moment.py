"""A moment in a run: how many observations each system had by then, and who leaves."""

from rands_kernels.base.struct import Ints, Reals, Struct, Systems

PLACE = 2**30 + 16
"""The channel of the draw that chooses a run's means."""


class Moment(Struct):
    """An estimator has two kernels: `begin(moment, state)` before each run, and `weigh(moment, state)`."""

    seed: int
    macrorep: int
    runs: int  # begun so far, by which a reader knows that this one is new
    sign: float  # -1 where smaller is better
    means: Reals  # the model's own, which `begin` may change

    systems: Systems  # the first `count` had not left before
    count: int
    need: Ints  # each system's number of observations
    leaves: Ints  # whether it has left by now

    read: int  # the addresses of a kernel and its state. It writes the sums of `systems[:count]`, larger being better
    reader: int
    sums: Reals

    error: float  # this run's value, to which `weigh` adds
