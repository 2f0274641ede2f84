"""What a value answers with no data: a prior's probabilities, and a known model's quantities and simulated tests.

Importing this module gives the statement's delegated functions their bodies.
"""

import numpy as np

from ..core.arrays import Array, quiet
from ..core.data import LifeData
from ..core.distribution import Distribution, life_test, life_value
from ..core.formula_family import Formulated, check_formula
from ..core.plan import Plan, planned_failures
from ..core.priors import is_proper, prior_cdf, prior_quantile
from ..core.problem import Model, lives
from ..core.quantities import Quantity
from ..core.stress_strength import system_value
from . import priors
from .families import family_of
from .functionals import OfModel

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


@life_test.provide
@quiet
def _life_test(life: Distribution, plan: Plan, rng: np.random.Generator) -> LifeData:
    return observe(plan, family_of(life).at({}).draw(plan.n, rng))


def observe(plan: Plan, lives: Array) -> LifeData:
    """What a test shows of units with these independent lives."""
    signed = bool((lives < 0).any())
    if plan.until is not None:
        seen = np.sort(lives[lives <= plan.until])
        ones = np.ones(seen.size)
        return LifeData(
            np.append(seen, plan.until), np.append(ones, 0), np.append(ones, plan.n - seen.size), signed=signed
        )
    if plan.removed is None:
        return LifeData.type2(np.sort(lives)[: planned_failures(plan)], n=plan.n, signed=signed)
    failures = []
    for count in plan.removed:  # the units stand in random order, so the first few are a random choice
        failures.append(lives.min())
        lives = np.delete(lives, lives.argmin())[count:]
    return LifeData.progressive(failures, removed=plan.removed, signed=signed)
