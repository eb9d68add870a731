"""Equal allocation: one size for all, from the budget."""

from rands_kernels.procedures.shared.fixed_sizes import FIXED, advance, init

__all__ = ["FIXED", "advance", "init"]
