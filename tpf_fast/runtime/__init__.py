"""This package compiles kernels and runs them on threads. It knows nothing of the model."""
