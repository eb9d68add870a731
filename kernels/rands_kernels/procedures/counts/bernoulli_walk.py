"""The Bernoulli walk: the stopping sum on successes."""

from rands_kernels.procedures.shared.odds import advance, init

__all__ = ["advance", "init"]
