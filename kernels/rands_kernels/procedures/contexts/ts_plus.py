"""TS+ is TS with a sample variance at each point."""

from rands_kernels.procedures.contexts.ts import advance, init

__all__ = ["advance", "init"]
