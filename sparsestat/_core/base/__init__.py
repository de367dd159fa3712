"""BLAS, vector kernels and small numerical tools."""
