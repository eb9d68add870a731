"""Damerdji et al.'s single stage: each system's size comes from its own variance."""

from rands_kernels.procedures.shared.fixed_sizes import OWN, advance, init

__all__ = ["OWN", "advance", "init"]
