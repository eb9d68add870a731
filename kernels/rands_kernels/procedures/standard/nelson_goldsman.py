"""Nelson and Goldsman's procedure: Dudewicz and Dalal's weighted means, with a head start c for the standard."""

from rands_kernels.procedures.two_stage.dudewicz_dalal import advance, init

__all__ = ["advance", "init"]
