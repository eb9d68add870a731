"""The kernels of `rands_fast.procedures.single_stage`."""
