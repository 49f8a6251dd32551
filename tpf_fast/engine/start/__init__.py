"""This package finds the parameters that a fit starts from."""
