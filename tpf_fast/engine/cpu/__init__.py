"""These Numba kernels pass over the counts."""
