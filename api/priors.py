"""Priors on a positive parameter. They multiply with `*`, truncate with `.truncated()` and mix with `Mixture`."""

from relibayes.analytic.elicitation import between, from_median
from relibayes.core.prior_families import (
    ChiSquare,
    Erlang,
    Exponential,
    Gamma,
    HalfCauchy,
    HalfNormal,
    Improper,
    InverseChiSquare,
    InverseGamma,
    Jeffreys,
    LogNormal,
    Power,
    Uniform,
    Weibull,
)
from relibayes.core.priors import Mixture, Prior

__all__ = [
    "ChiSquare",
    "Erlang",
    "Exponential",
    "Gamma",
    "HalfCauchy",
    "HalfNormal",
    "Improper",
    "InverseChiSquare",
    "InverseGamma",
    "Jeffreys",
    "LogNormal",
    "Mixture",
    "Power",
    "Prior",
    "Uniform",
    "Weibull",
    "between",
    "from_median",
]
