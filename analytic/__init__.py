"""The exact engine: closed forms and quadrature, in NumPy and SciPy. Internal: import from relibayes."""

from . import known  # noqa: F401  (it gives the statement's delegated functions their bodies)
