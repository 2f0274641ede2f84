"""The PyMC models and samplers, written apart from the exact engine. Internal: import from relibayes."""
