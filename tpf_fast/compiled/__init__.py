"""Numba kernels: how they are compiled, cached and run on threads."""
