"""The kernels of `rands_fast.procedures.two_stage`."""
