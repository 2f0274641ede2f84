"""The exact posterior of a stress-strength reliability.

R depends on the two log scales only through their difference d, and rises with it. With one or two unknowns in all,
R is a monotone map of one of them. With three or four, `PairTable` takes over.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.distribution import Distribution
from ..core.errors import NoExactMethodError
from ..core.numerics.laws import difference, repeated
from ..core.numerics.special import Array
from ..core.posterior import Draws, QuantityLaw, Solution
from ..core.priors import Prior
from ..core.quantities import Functional, Quantity
from ..core.stress_strength import ROLES, StressStrength
from .life import Known, LifeSolution, OneUnknown
from .pair_table import PairTable
from .transforms import Joint, JointMonotone, Map, Monotone

Point = tuple[Array, Array]


def _log_reliability(system: StressStrength, role: str, own: Point, other: Point) -> Array:
    (v1, k1), (v2, k2) = (own, other) if role == "strength" else (other, own)
    return system._log_reliability(v1 - v2, k1, k2)


@dataclass(frozen=True)
class _AgainstKnown(Functional):
    """R as a function of one side's parameters."""

    system: StressStrength
    role: str
    other: Point
    _is_probability = True

    @property
    def label(self) -> str:
        return "R"

    def _log_value(self, life: Distribution, v: Array, k: Array) -> Array:
        return _log_reliability(self.system, self.role, (v, k), self.other)

    def _sign(self, life: Distribution) -> float:
        return 1.0 if self.role == "strength" else -1.0


def _direction(life: Distribution) -> float:
    """+1 if lives lengthen as the one unknown rises, −1 if they shorten, and 0 if neither holds."""
    if isinstance(life._scale, Prior):
        return 1.0
    if not life._ordered_by_shape or life._names[-1] == "b_life":
        return 0.0
    return float(np.sign(life._quantile(-1.0, 2.0) - life._quantile(-1.0, 1.0)))


def check_solvable(system: StressStrength) -> None:
    if all(len(life._unknown) == 1 and not _direction(life) for life in (system.strength, system.stress)):
        raise NoExactMethodError(
            "With both scales known and both shapes unknown, R is monotone in neither unknown, and quadrature does "
            "not apply. Use method='mcmc', or give one scale a prior."
        )


class SystemSolution(Solution):
    def __init__(self, system: StressStrength, strength: LifeSolution, stress: LifeSolution) -> None:
        self.system, self.sides = system, {"strength": strength, "stress": stress}

    def part(self, role: str) -> Solution:
        return self.sides[role]

    def law(self, quantity: Quantity) -> QuantityLaw:
        role, own = self.system._part_of(quantity)
        return self.sides[role].law(own) if role else self._reliability

    def draws(self, shape: tuple[int, int], rng: np.random.Generator) -> Draws:
        return {role: side.draws(shape, rng)[""] for role, side in self.sides.items()}

    @cached_property
    def _reliability(self) -> QuantityLaw:
        system, (strength, stress) = self.system, self.sides.values()
        for role, own, other in zip(ROLES, (strength, stress), (stress, strength), strict=True):
            if isinstance(other, Known):
                return own.law(_AgainstKnown(system, role, other.centre))
        if not (isinstance(strength, OneUnknown) and isinstance(stress, OneUnknown)):
            return PairTable.converged(system, strength, stress)
        if strength.in_scale and stress.in_scale:
            return Monotone(difference(strength.unknown, stress.unknown), of_difference(system))

        role, own, other = ("strength", strength, stress) if _direction(strength.life) else ("stress", stress, strength)
        sign = _direction(own.life) * (1 if role == "strength" else -1)
        return JointMonotone(
            Joint(lambda u: repeated(own.unknown, len(u)), other.unknown),
            lambda u: Map(lambda x: _log_reliability(system, role, own.point(x), other.point(u)), sign, True),
            bounded=True,
        )


def of_difference(system: StressStrength) -> Map:
    """R as a function of d, at known shapes."""
    return Map(lambda d: system._log_reliability(d, system.strength._shape, system.stress._shape), 1.0, True)
