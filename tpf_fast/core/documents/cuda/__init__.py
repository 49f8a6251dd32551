"""These modules hold the counts and theta on a GPU, and launch the kernels that pass over them."""
