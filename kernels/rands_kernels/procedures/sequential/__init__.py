"""The kernels of `rands_fast.procedures.sequential`."""
