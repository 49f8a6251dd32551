"""This package owns the documents' intensities theta, their priors, and the pass over the counts."""
