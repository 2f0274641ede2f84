"""A strength that must exceed a stress."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .arrays import Seed
from .data import LifeData
from .delegation import Delegated
from .distribution import Distribution, Stated, check_known, check_quantity, parameters, stated, without_ties
from .errors import whole
from .expression import names_in, parse
from .plan import AnyPlan
from .quantities import FailureProbability, Formula, Parameter, Quantity, Reliability, Situation, situation_of
from .sharing import where_clause
from .values import settle
from .wrappers import may_never_fail

ROLES = ("strength", "stress")

system_value: Delegated[[StressStrength, Quantity], float] = Delegated()


@dataclass(frozen=True, kw_only=True, repr=False)
class StressStrength:
    """R = P(stress < strength); or the chance that at least `s` of `k` like components withstand one common stress.

    >>> system = rb.StressStrength(strength=rb.Gamma(shape=2, scale=1), stress=rb.Weibull(shape=2, power_scale=25))
    >>> round(system.reliability(), 6)
    0.176392
    """

    strength: Distribution
    stress: Distribution
    s: int = 1
    k: int = 1

    def __post_init__(self) -> None:
        for role in ROLES:
            if not isinstance(part := getattr(self, role), Distribution):
                raise TypeError(f"{role} is {part!r}, not a life distribution. Pass one such as rb.Weibull(...).")
            if may_never_fail(part):
                raise ValueError(
                    f"A {role} must be finite, and that of a Limited may not be. Use another distribution."
                )
        settle(self, s=whole("s", self.s), k=whole("k", self.k))
        if self.s > self.k:
            raise ValueError(f"s is {self.s}, more than the k={self.k} components. Pass s ≤ k.")

    def reliability(self) -> float:
        """R at the known parameters."""
        return self.value(Reliability())

    def failure_probability(self) -> float:
        """1 − R at the known parameters. It keeps its digits however small it is."""
        return self.value(FailureProbability())

    def value(self, quantity: Quantity) -> float:
        """R, or a parameter such as `Parameter("strength_scale")`, at the known parameters."""
        role, own = side_of(self, quantity)
        if role is not None:
            return getattr(self, role).value(own)
        check_known(self.strength)
        check_known(self.stress)
        return system_value(self, quantity)

    def simulate(self, plan: AnyPlan | tuple[AnyPlan, AnyPlan], seed: Seed = None) -> tuple[LifeData, LifeData]:
        """A sample of strengths and one of stresses, from one plan for both or from a plan for each.

        >>> system = rb.StressStrength(strength=rb.Exponential(scale=3), stress=rb.Exponential(scale=1))
        >>> [data.n_units for data in system.simulate((rb.Plan(n=10), rb.Plan(n=15)), seed=1)]
        [10, 15]
        """
        plans = plan if isinstance(plan, tuple) else (plan, plan)
        streams = np.random.default_rng(seed).spawn(2)
        return self.strength.simulate(plans[0], streams[0]), self.stress.simulate(plans[1], streams[1])

    def __repr__(self) -> str:
        sides = ", ".join(f"{role}={without_ties(getattr(self, role))}" for role in ROLES)
        components = f", s={self.s}, k={self.k}" if self.k > 1 else ""
        return f"StressStrength({sides}{components}){where_clause(stated_on_both(self))}"


def stated_on_both(system: StressStrength) -> dict[str, Stated]:
    return {f"{role}_{name}": value for role in ROLES for name, value in stated(getattr(system, role)).items()}


def side_of(system: StressStrength, quantity: Quantity) -> tuple[str | None, Quantity]:
    """The side that a quantity belongs to, and its name there. R, 1 − R and a formula belong to neither."""
    if situation_of(quantity) != Situation():
        raise ValueError("A stress-strength model is asked at use, and as a whole. Ask post.strength or post.stress.")
    if quantity in (Reliability(), FailureProbability()):
        return None, quantity
    if isinstance(quantity, Formula):
        for name in names_in(parse(quantity.text)):
            side, own = side_of(system, Parameter(name))
            check_quantity(getattr(system, str(side)), own)
        return None, quantity
    if isinstance(quantity, Parameter):
        role, _, name = quantity.name.partition("_")
        if role in ROLES:
            return role, Parameter(name)
    raise ValueError(
        f"A stress-strength model has no {quantity.label}. Ask for reliability() or failure_probability() with no "
        f"time, or for a parameter such as 'strength_{[*parameters(system.strength)][-1]}'; post.strength and "
        "post.stress answer the rest."
    )
