"""What the life distributions share.

Every family is a scale family: log T = v + W, where v is the log scale and the law of W depends on a shape k alone.
A family states the law of W. The engines work in (v, k), whatever the user's parametrisation and unit of time.
"""

from __future__ import annotations

import math
import numbers
from abc import ABC, abstractmethod
from dataclasses import dataclass, field, fields, replace
from typing import Any, ClassVar, Self, TypeAlias

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from .data import LifeData
from .errors import positive, probability
from .numerics.special import Array, log1mexp, quiet
from .plan import Plan
from .prior_families import as_prior
from .priors import Prior, show
from .quantities import Functional, Reliability

Value: TypeAlias = float | Prior
Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None


@dataclass(frozen=True, kw_only=True, repr=False)
class Distribution(ABC):
    """A life distribution. Each parameter is a number, if known, or a prior."""

    _shape_name: ClassVar[str | None] = "shape"
    _scale_names: ClassVar[tuple[str, ...]]
    _least: ClassVar[float] = -math.inf  # the lower end of the support of W
    _ordered_by_shape: ClassVar[bool] = False  # whether a change of shape moves every quantile the same way
    _costly_tails: ClassVar[bool] = False  # whether the survival function takes far longer than the density

    _earlier: LifeData | None = field(default=None, init=False)  # data already behind the priors; see `_given`

    @abstractmethod
    def _log_pdf(self, w: Array, k: Array) -> Array: ...

    @abstractmethod
    def _log_sf(self, w: Array, k: Array) -> Array: ...

    @abstractmethod
    def _quantile(self, log_sf: Array, k: Array) -> Array:
        """The inverse of `_log_sf`."""

    @abstractmethod
    def _log_moment(self, power: float, k: Array) -> Array:
        """log E[exp(power·W)], or +inf."""

    def _spread(self, k: Array) -> Array:
        """Roughly the standard deviation of W."""
        return 1 / k

    def _centre(self, k: Array) -> Array:
        """A typical value of W."""
        return self._quantile(math.log(0.5), k)

    def _log_cdf(self, w: Array, k: Array) -> Array:
        return log1mexp(self._log_sf(w, k))

    def _log_density(self, log_t: Array, v: Array, k: Array) -> Array:
        """The log density of T itself."""
        return self._log_pdf(log_t - v, k) - log_t

    def _log_hazard(self, log_t: Array, v: Array, k: Array) -> Array:
        return self._log_density(log_t, v, k) - self._log_sf(log_t - v, k)

    def _line(self, name: str, k: Array) -> tuple[Array, Array]:
        """(a, b) such that the log of the scale-like parameter `name` is a + b·v."""
        if name == "b_life":
            return self._quantile(math.log1p(-vars(self)["p"]), k), 1.0
        return 0.0, -1.0 if name == "rate" else 1.0

    def __post_init__(self) -> None:
        family, state = type(self).__name__, vars(self)
        given = [name for name in self._scale_names if state[name] is not None]
        if len(given) != 1:
            raise TypeError(f"{family} takes exactly one of {', '.join(self._scale_names)}, but got {len(given)}.")
        if (given == ["b_life"]) != (state.get("p") is not None):
            raise TypeError(f"{family} takes b_life and p together: b_life=..., p=0.1 states the B10 life.")
        if given == ["b_life"]:
            state["p"] = probability("p", state["p"])
        state["_scale_name"] = given[0]
        for name in self._names:
            value = state[name]
            known = isinstance(value, numbers.Number | np.ndarray)
            state[name] = positive(f"The {name} of {family}", value) if known else as_prior(value)

    @property
    def _names(self) -> list[str]:
        return [name for name in (self._shape_name, vars(self)["_scale_name"]) if name]

    @property
    def _shape(self) -> Any:
        return vars(self)[self._shape_name] if self._shape_name else 1.0

    @property
    def _scale(self) -> Any:
        """The scale-like parameter that the user stated, under the name `_names[-1]`."""
        return vars(self)[self._names[-1]]

    @property
    def _unknown(self) -> dict[str, Prior]:
        return {name: value for name in self._names if isinstance(value := vars(self)[name], Prior)}

    def _log_scale(self, log_value: Array, k: Array) -> Array:
        """v at which the stated scale-like parameter has this log value."""
        a, b = self._line(self._names[-1], k)
        return (log_value - a) / b

    def _with(self, **parameters: Value) -> Self:
        return replace(self, **parameters)._given(self._earlier)  # type: ignore[arg-type]

    def _given(self, data: LifeData | None) -> Self:
        """This model once `data` are seen: the engines multiply its priors by their likelihood."""
        copy = replace(self)
        vars(copy)["_earlier"] = data
        return copy

    def _at(self, v: float, k: float) -> Self:
        """The distribution with known parameters at this point, in the user's parametrisation."""
        a, b = self._line(self._names[-1], k)
        values = [float(k), float(np.exp(a + b * v))][-len(self._names) :]
        return replace(self, **dict(zip(self._names, values, strict=True)))  # type: ignore[arg-type]

    @property
    def _point(self) -> tuple[float, float]:
        """(v, k), if both are known."""
        if isinstance(self._scale, Prior) or isinstance(self._shape, Prior):
            raise ValueError(f"{self!r} has a prior on {' and '.join(self._unknown)}. Give numbers, or call rb.fit.")
        return float(self._log_scale(math.log(self._scale), self._shape)), self._shape

    @quiet
    def value(self, quantity: Functional) -> float:
        """A quantity at the known parameters.

        >>> round(rb.Weibull(shape=2, scale=100).value(rb.quantities.BLife(0.1)), 2)
        32.46
        """
        if not isinstance(quantity, Functional):
            raise TypeError(
                f"{quantity!r} is not fixed by the parameters. Pass one such as Reliability(t) or BLife(p)."
            )
        return float(np.exp(quantity._log_value(self, *self._point)))

    def reliability(self, t: ArrayLike) -> Any:
        """The probability of surviving to `t`, at the known parameters.

        >>> round(rb.Exponential(scale=100).reliability(50), 4)
        0.6065
        """
        if np.ndim(t) == 0:
            return self.value(Reliability(t))  # type: ignore[arg-type]
        return xr.DataArray([self.reliability(time) for time in np.asarray(t)], coords={"t": np.asarray(t)})

    @quiet
    def _lives(self, size: Any, v: Array, k: Array, rng: np.random.Generator, age: Array = 0.0) -> Array:
        """Random lives of units that have reached `age`."""
        return np.exp(v + self._quantile(self._log_sf(np.log(age) - v, k) - rng.exponential(size=size), k))

    def simulate(self, plan: Plan, seed: Seed = None) -> LifeData:
        """The data of one test, at the known parameters.

        >>> rb.Weibull(shape=2, scale=100).simulate(rb.Plan(n=10), seed=1).n_failures
        10
        """
        if not isinstance(plan, Plan):
            raise TypeError(f"plan is {plan!r}, which is not a test plan. Pass one such as rb.Plan(n=30).")
        return plan._observe(self._lives(plan.n, *self._point, np.random.default_rng(seed)))

    def __repr__(self) -> str:
        stated = {f.name: value for f in fields(self) if f.init and (value := getattr(self, f.name)) is not None}
        text = f"{type(self).__name__}({', '.join(f'{name}={show(value)}' for name, value in stated.items())})"
        return text if self._earlier is None else f"{text} after {self._earlier.n_units} earlier units"
