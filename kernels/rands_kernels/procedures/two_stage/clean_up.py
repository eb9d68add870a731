"""The clean-up: NSGS with unequal first stages, and no discount of δ in the screen."""

from rands_kernels.procedures.two_stage.nsgs import advance, init

__all__ = ["advance", "init"]
