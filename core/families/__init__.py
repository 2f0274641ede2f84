"""The life distributions, one module each."""

from .exponential import Exponential
from .gamma import Gamma
from .lognormal import LogNormal
from .pareto import Pareto
from .weibull import Weibull

__all__ = ["Exponential", "Gamma", "LogNormal", "Pareto", "Weibull"]
