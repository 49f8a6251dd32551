"""This package turns users' files and texts into a `Corpus`."""
