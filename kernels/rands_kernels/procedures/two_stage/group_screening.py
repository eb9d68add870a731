"""Group screening: NSGS, with groups smaller than k."""

from rands_kernels.procedures.two_stage.nsgs import advance, init

__all__ = ["advance", "init"]
