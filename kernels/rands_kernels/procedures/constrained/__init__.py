"""The kernels of `rands_fast.procedures.constrained`."""
