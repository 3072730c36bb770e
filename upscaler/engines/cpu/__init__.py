"""The `cpu` engine: Numba kernels over bands of rows. Only this package imports Numba."""
