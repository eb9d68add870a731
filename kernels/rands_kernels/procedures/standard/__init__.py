"""The kernels of `rands_fast.procedures.standard`."""
