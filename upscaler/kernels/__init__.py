"""What Numba kernels are built from: compiling, SIMD types, and rows of planes."""
