"""Procedure P: a pairwise race between parallel lines."""

from rands_kernels.procedures.shared.pairwise import advance, init, mark

__all__ = ["advance", "init", "mark"]
