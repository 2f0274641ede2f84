"""What a value answers with no data: a prior's probabilities, and a known model's quantities and simulated tests.

Importing this module gives the statement's delegated functions their bodies.
"""

import numpy as np

from ..core.arrays import Array, quiet
from ..core.data import LifeData
from ..core.distribution import Distribution, life_test, life_value
from ..core.plan import Plan, planned_failures
from ..core.priors import is_proper, prior_cdf, prior_quantile
from ..core.quantities import Functional, Quantity
from ..core.stress_strength import StressStrength, system_value
from . import priors
from .families import family_of
from .functionals import log_value
from .overlap import Overlap

is_proper.provide(priors.is_proper)
prior_cdf.provide(priors.cdf)
prior_quantile.provide(priors.quantile)


@life_value.provide
@quiet
def _life_value(life: Distribution, quantity: Functional) -> float:
    return float(np.exp(log_value(quantity, family_of(life).at({}))))


@system_value.provide
@quiet
def _system_value(system: StressStrength, quantity: Quantity) -> float:
    overlap = Overlap.of(system, quantity)
    return float(np.exp(overlap.log_chance(overlap.strength.at({}), overlap.stress.at({}))))


@life_test.provide
@quiet
def _life_test(life: Distribution, plan: Plan, rng: np.random.Generator) -> LifeData:
    return observe(plan, family_of(life).at({}).draw(plan.n, rng))


def observe(plan: Plan, lives: Array) -> LifeData:
    """What a test shows of units with these independent lives."""
    if plan.until is not None:
        seen = np.sort(lives[lives <= plan.until])
        ones = np.ones(seen.size)
        return LifeData(np.append(seen, plan.until), np.append(ones, 0), np.append(ones, plan.n - seen.size))
    if plan.removed is None:
        return LifeData.type2(np.sort(lives)[: planned_failures(plan)], n=plan.n)
    failures = []
    for count in plan.removed:  # the units stand in random order, so the first few are a random choice
        failures.append(lives.min())
        lives = np.delete(lives, lives.argmin())[count:]
    return LifeData.progressive(failures, removed=plan.removed)
