"""The fixed-budget knockout: rounds in which the better of each pair goes on."""

from rands_kernels.procedures.shared.rounds import advance, init

__all__ = ["advance", "init"]
