"""Data, distributions, priors, quantities, losses and the posterior interface. Internal: import from relibayes."""
