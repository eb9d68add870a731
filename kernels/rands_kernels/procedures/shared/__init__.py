"""Kernels that serve several procedures, which differ only in their constants."""
