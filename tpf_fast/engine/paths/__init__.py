"""This package owns the paths over time: how they are stored, their prior, and their updates on each device.

The rest of the package holds them as `terms.TermPaths` and `authors.AuthorPaths`, and uses only the methods of those.
A pass over the documents, here or on a cluster, sees them as `tables`.
"""
