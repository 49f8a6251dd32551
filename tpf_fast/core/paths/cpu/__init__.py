"""These Numba kernels update the paths, a vector of paths at a time."""
