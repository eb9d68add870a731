"""Bechhofer's procedure: one size for all, from the common variance."""

from rands_kernels.procedures.shared.fixed_sizes import COMMON, advance, init

__all__ = ["COMMON", "advance", "init"]
