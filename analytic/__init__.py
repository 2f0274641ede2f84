"""Exact posteriors: closed forms and quadrature, in NumPy and SciPy. Internal: import from relibayes."""
