"""Runs the CUDA kernels and their host code without a GPU; see docs/gpu.md."""
