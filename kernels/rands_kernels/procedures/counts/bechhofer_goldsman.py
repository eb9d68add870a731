"""Bechhofer and Goldsman's procedure: the stopping sum on wins, truncated."""

from rands_kernels.procedures.shared.odds import advance, init

__all__ = ["advance", "init"]
