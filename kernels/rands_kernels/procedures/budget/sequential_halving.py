"""Sequential halving: rounds in which the better half goes on."""

from rands_kernels.procedures.shared.rounds import advance, init

__all__ = ["advance", "init"]
