"""The MCMC engine, written apart from the exact one. Internal: import from relibayes."""
