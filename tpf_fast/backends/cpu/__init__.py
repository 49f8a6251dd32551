"""Numba kernels on a pool of threads."""
