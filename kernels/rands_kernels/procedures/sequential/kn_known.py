"""KN for known variances: a pairwise race in a triangle of slope δ/2."""

from rands_kernels.procedures.shared.pairwise import advance, init, mark

__all__ = ["advance", "init", "mark"]
