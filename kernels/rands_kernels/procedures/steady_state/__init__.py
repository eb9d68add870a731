"""The kernels of `rands_fast.procedures.steady_state`."""
