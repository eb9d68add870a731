"""One size for all, from the exact PCS at a ratio θ."""

from rands_kernels.procedures.shared.fixed_sizes import FIXED, advance, init

__all__ = ["FIXED", "advance", "init"]
