"""This package holds what is known of the documents: counts, periods, names, and our own files of them."""
