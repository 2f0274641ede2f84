"""Formulas as the four papers print them, where they differ from the right ones.

They are subjects for `rb.validate`. Nothing else in the package uses them. Each Patel formula takes a Type-II sample
from a Pareto of scale 1, and the shape `a` and rate `b` of the gamma prior that its double prior amounts to.
"""

from relibayes.workflow.papers.printed import (
    al_obedy_pareto_reliability,
    al_obedy_weighted_reliability,
    karam_bayes,
    karam_series,
    patel_chi_square_mean,
    patel_future_interval,
    patel_future_mean,
    patel_next_failure_interval,
)

__all__ = [
    "al_obedy_pareto_reliability",
    "al_obedy_weighted_reliability",
    "karam_bayes",
    "karam_series",
    "patel_chi_square_mean",
    "patel_future_interval",
    "patel_future_mean",
    "patel_next_failure_interval",
]
