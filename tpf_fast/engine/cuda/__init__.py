"""These modules find a GPU and launch the kernels in kernels/. Only `gpu.open_gpu` imports CuPy."""
