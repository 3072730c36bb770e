"""The `cpu` engine: Numba kernels over bands of rows."""
