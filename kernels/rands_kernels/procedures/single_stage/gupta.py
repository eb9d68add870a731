"""Gupta's subset: a given size for all, and then everybody near the largest mean."""

from rands_kernels.procedures.shared.fixed_sizes import FIXED, advance, init

__all__ = ["FIXED", "advance", "init"]
