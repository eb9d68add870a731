"""The kernels of `rands_fast.procedures.large_k`."""
