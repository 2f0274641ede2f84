"""The life distributions. For any other, give its formula to `rb.Family`."""

from relibayes.core.catalogue import (
    BirnbaumSaunders,
    BurrXII,
    GeneralizedExponential,
    Gompertz,
    InverseGaussian,
    InverseWeibull,
    Lindley,
    LogLogistic,
    Lomax,
    Normal,
)
from relibayes.core.families import Exponential, Gamma, LogNormal, Pareto, Weibull

__all__ = [
    "BirnbaumSaunders",
    "BurrXII",
    "Exponential",
    "Gamma",
    "GeneralizedExponential",
    "Gompertz",
    "InverseGaussian",
    "InverseWeibull",
    "Lindley",
    "LogLogistic",
    "LogNormal",
    "Lomax",
    "Normal",
    "Pareto",
    "Weibull",
]
