"""Paulson's procedure: a pairwise race in a triangle of slope λ."""

from rands_kernels.procedures.shared.pairwise import advance, init, mark

__all__ = ["advance", "init", "mark"]
