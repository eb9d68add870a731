"""Kim's procedure: KN, in which the standard gains δ/2 a stage."""

from rands_kernels.procedures.sequential.kn import advance, init

__all__ = ["advance", "init"]
