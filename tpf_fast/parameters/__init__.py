"""What a user sets and what a fit finds: the priors, phi and the posterior."""
