"""What kernels are written with: compilation, shared state and vectors."""
