"""What the observations say of the model: one likelihood, one table of priors, a search and a sampler."""
