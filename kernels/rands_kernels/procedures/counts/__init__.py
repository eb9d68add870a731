"""The kernels of `rands_fast.procedures.counts`."""
