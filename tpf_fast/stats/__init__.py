"""This package computes results from the fitted parameters."""
