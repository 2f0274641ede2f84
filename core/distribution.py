"""What the life distributions share."""

from __future__ import annotations

import numbers
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, TypeAlias

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from .arrays import Seed
from .data import LifeData
from .delegation import Delegated
from .errors import one_of, positive, probability
from .plan import Plan
from .priors import Prior, as_prior
from .quantities import BLife, FailureProbability, Functional, Hazard, MeanLife, Parameter, Quantity, Reliability
from .values import as_call, settle

Value: TypeAlias = float | Prior

life_value: Delegated[[Distribution, Functional], float] = Delegated()
life_test: Delegated[[Distribution, Plan, np.random.Generator], LifeData] = Delegated()


@dataclass(frozen=True, kw_only=True, repr=False)
class Distribution:
    """A life distribution. Each parameter is a number, if known, or a prior."""

    _choices: ClassVar[tuple[tuple[str, ...], ...]]  # for each parameter, the names under which it can be stated
    _earlier: LifeData | None = field(default=None, init=False)  # data already behind the priors; see `after`

    def __post_init__(self) -> None:
        family = type(self).__name__
        for names in self._choices:
            given = [name for name in names if getattr(self, name) is not None]
            if len(given) != 1:
                raise TypeError(f"{family} takes exactly one of {', '.join(names)}, but got {len(given)}.")
        fraction = b_life_fraction(self)
        if ("b_life" in parameters(self)) != (fraction is not None):
            raise TypeError(f"{family} takes b_life and p together: b_life=..., p=0.1 states the B10 life.")
        if fraction is not None:
            settle(self, p=probability("p", fraction))
        for name, value in parameters(self).items():
            known = isinstance(value, numbers.Number | np.ndarray)
            settle(self, **{name: positive(f"The {name} of {family}", value) if known else as_prior(value)})

    def value(self, quantity: Functional) -> float:
        """A quantity at the known parameters.

        >>> round(rb.Weibull(shape=2, scale=100).value(rb.quantities.BLife(0.1)), 2)
        32.46
        """
        if not isinstance(quantity, Functional):
            raise TypeError(
                f"{quantity!r} is not fixed by the parameters. Pass one such as Reliability(t) or BLife(p)."
            )
        check_known(self)
        check_quantity(self, quantity)
        return life_value(self, quantity)

    def reliability(self, t: ArrayLike) -> Any:
        """The probability of surviving to `t`, at the known parameters.

        >>> round(rb.Exponential(scale=100).reliability(50), 4)
        0.6065
        """
        return self._over(Reliability, "t", t)

    def failure_probability(self, t: ArrayLike) -> Any:
        """The probability of failing by `t`, at the known parameters. It keeps its digits however small it is."""
        return self._over(FailureProbability, "t", t)

    def hazard(self, t: ArrayLike) -> Any:
        """The failure rate at age `t`, at the known parameters."""
        return self._over(Hazard, "t", t)

    def quantile(self, p: ArrayLike) -> Any:
        """The age by which a fraction `p` has failed, at the known parameters; 0.1 gives the B10 life."""
        return self._over(BLife, "p", p)

    def mean_life(self) -> float:
        """The mean of the distribution, at the known parameters."""
        return self.value(MeanLife())

    def _over(self, make: Callable[[Any], Functional], name: str, at: Any) -> Any:
        if np.ndim(at) == 0:
            return self.value(make(at))
        values = [self.value(make(one)) for one in np.asarray(at)]
        return xr.DataArray(values, coords={name: np.asarray(at)})

    def simulate(self, plan: Plan, seed: Seed = None) -> LifeData:
        """The data of one test, at the known parameters.

        >>> rb.Weibull(shape=2, scale=100).simulate(rb.Plan(n=10), seed=1).n_failures
        10
        """
        if not isinstance(plan, Plan):
            raise TypeError(f"plan is {plan!r}, which is not a test plan. Pass one such as rb.Plan(n=30).")
        check_known(self)
        return life_test(self, plan, np.random.default_rng(seed))

    def __repr__(self) -> str:
        if self._earlier is None:
            return as_call(self)
        return f"{as_call(self)} after {self._earlier.n_units} earlier units"


def choices(family: type[Distribution]) -> tuple[tuple[str, ...], ...]:
    """For each parameter, the names under which it can be stated."""
    return family._choices


def parameters(life: Distribution) -> dict[str, Value]:
    """Each parameter, under the name by which it was stated."""
    return {name: value for names in life._choices for name in names if (value := getattr(life, name)) is not None}


def unknowns(life: Distribution) -> dict[str, Prior]:
    return {name: value for name, value in parameters(life).items() if isinstance(value, Prior)}


def b_life_fraction(life: Distribution) -> float | None:
    """The fraction that has failed by the parameter `b_life`, if that is stated."""
    return getattr(life, "p", None)


def earlier(life: Distribution) -> LifeData | None:
    """The data of earlier tests, by whose likelihood an engine multiplies the priors."""
    return life._earlier


def after(life: Distribution, data: LifeData | None) -> Distribution:
    """The model whose prior is the stated priors updated by these data, and by no others."""
    updated = replace(life)
    settle(updated, _earlier=data)
    return updated


def restated(life: Distribution, **values: Value) -> Distribution:
    """The model with other numbers or priors for some parameters."""
    return after(replace(life, **values), life._earlier)  # type: ignore[arg-type]


def check_known(life: Distribution) -> None:
    if names := unknowns(life):
        raise ValueError(f"{life!r} has a prior on {' and '.join(names)}. Give numbers, or call rb.fit.")


def check_quantity(life: Distribution, quantity: Quantity) -> None:
    """Refuse what this distribution does not have."""
    if isinstance(quantity, Parameter):
        others = [name for names in life._choices for name in names if name != "b_life"]
        one_of(f"The parameter of {type(life).__name__}", quantity.name, dict.fromkeys([*parameters(life), *others]))
    if isinstance(quantity, Reliability | FailureProbability) and quantity.t is None:
        raise ValueError(f"{quantity!r} needs a time, for a life distribution. Pass one, as in t=1000.")
