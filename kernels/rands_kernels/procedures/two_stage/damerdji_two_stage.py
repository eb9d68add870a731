"""Damerdji et al.'s two stages: Rinott's, with Bechhofer's h."""

from rands_kernels.procedures.two_stage.rinott import advance, init

__all__ = ["advance", "init"]
