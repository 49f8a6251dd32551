"""The documents of a fit, shared among the workers of a Dask cluster."""
