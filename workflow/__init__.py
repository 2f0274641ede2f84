"""Bayesian reliability analysis: the exact posterior, the PyMC posterior, and a verdict on whether they agree."""

from . import losses, printed, priors, quantities
from ._choosing import Sensitivity, rank, sensitivity
from ._compare import Comparison, compare
from ._demonstration import Demonstration, demonstration
from ._examples import example
from ._fit import fit, mle, moments
from ._papers import reproduce
from ._papers.audit import Reproduction
from ._posterior import Posterior
from ._pymc import from_pymc, to_pymc
from ._reading import read
from ._studies.report import risk_plot, risk_table
from ._studies.risk import risk
from ._studies.validate import Counterexample, Validation, validate
from .core.data import LifeData
from .core.errors import AccuracyWarning, ImproperPosteriorError, PriorConflictWarning
from .core.families import Exponential, Gamma, LogNormal, Pareto, Weibull
from .core.marginal import Marginal
from .core.plan import Plan
from .core.stress_strength import StressStrength

__all__ = [
    "AccuracyWarning",
    "Comparison",
    "Counterexample",
    "Demonstration",
    "Exponential",
    "Gamma",
    "ImproperPosteriorError",
    "LifeData",
    "LogNormal",
    "Marginal",
    "Pareto",
    "Plan",
    "Posterior",
    "PriorConflictWarning",
    "Reproduction",
    "Sensitivity",
    "StressStrength",
    "Validation",
    "Weibull",
    "compare",
    "demonstration",
    "example",
    "fit",
    "from_pymc",
    "losses",
    "mle",
    "moments",
    "printed",
    "priors",
    "quantities",
    "rank",
    "read",
    "reproduce",
    "risk",
    "risk_plot",
    "risk_table",
    "sensitivity",
    "to_pymc",
    "validate",
]
