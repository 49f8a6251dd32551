"""Readers of the files that researchers have. Each gives the counts and the other arguments of `Corpus`."""
