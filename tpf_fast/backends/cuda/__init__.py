"""The CUDA back end: host code for the kernels in kernels/. Only `gpu.open_gpu` imports CuPy."""
