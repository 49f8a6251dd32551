"""Functions of the fitted parameters."""
