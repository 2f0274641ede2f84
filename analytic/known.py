"""What a value answers with no data: a prior's probabilities, and a known model's quantities and simulated tests.

Importing this module gives the statement's delegated functions their bodies.
"""

import numpy as np

from ..core.arrays import quiet
from ..core.distribution import life_test, life_value
from ..core.formula_family import Formulated, check_formula
from ..core.priors import is_proper, prior_cdf, prior_quantile
from ..core.problem import Model, lives
from ..core.quantities import Quantity
from ..core.stress_strength import system_value
from . import priors
from .families import family_of
from .functionals import OfModel
from .simulation import run_test

is_proper.provide(priors.is_proper)
prior_cdf.provide(priors.cdf)
prior_quantile.provide(priors.quantile)


@check_formula.provide
def _check_formula(life: Formulated) -> None:
    from .formulas.checks import check_statement

    check_statement(life)


@quiet
def _value(model: Model, quantity: Quantity) -> float:
    found = OfModel(model, quantity)({role: family_of(life).at({}) for role, life in lives(model).items()}).value.item()
    if np.isnan(found):
        raise ValueError(f"{quantity.label} is not a real number for {model!r}. Ask for another quantity.")
    return found


life_value.provide(_value)
system_value.provide(_value)
life_test.provide(run_test)
