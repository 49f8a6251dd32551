"""From a file to a `Matrix` of counts."""
