"""The sampling schemes that procedures are built on: in lockstep, in bulk stages, or each system at its own pace."""
