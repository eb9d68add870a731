"""BEM: a count of wins that never stops early."""

from rands_kernels.procedures.shared.odds import advance, init

__all__ = ["advance", "init"]
