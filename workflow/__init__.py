"""Bayesian reliability analysis: the exact posterior, the PyMC posterior, and a verdict on whether they agree."""

from . import losses, priors, quantities
from ._choosing import Sensitivity, rank, sensitivity
from ._compare import Comparison, compare
from ._fit import fit, mle, moments
from ._posterior import Posterior
from ._pymc import from_pymc, to_pymc
from .core.data import LifeData
from .core.errors import AccuracyWarning, ImproperPosteriorError, PriorConflictWarning
from .core.families import Exponential, Gamma, LogNormal, Pareto, Weibull
from .core.marginal import Marginal
from .core.plan import Plan
from .core.stress_strength import StressStrength
