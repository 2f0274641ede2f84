"""Families in which log T = log scale + W, where the law of W depends on a shape alone.

Such a family states the law of W, which must have a log-concave density. That makes each quantity monotone in the log
scale, and opens the fast paths of `analytic/scale`, whatever the user's parametrisation and unit of time.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from ...core.arrays import Array, Real
from ...core.distribution import Distribution, Value, b_life_fraction, parameters, unknowns
from ...core.priors import Prior
from ...core.problem import Point
from ..conjugate import RateLikelihood
from ..evidence import Evidence
from ..life import Family, Life
from ..numerics.laws import Law
from ..numerics.numbers import Exp, Number, Plain
from ..numerics.series import arrayed, value_of
from ..numerics.special import log1mexp
from ..priors import Kernel
from ..rows import Rows
from ..support import Support

AtShape = Callable[[Real], RateLikelihood]


class Line(NamedTuple):
    """A log value that is intercept + slope·log scale."""

    intercept: Real
    slope: Real

    def __call__(self, log_scale: Real) -> Array:
        return np.add(self.intercept, self.slope * log_scale)

    def inverse(self, log_value: Real) -> Array:
        return np.divide(log_value - self.intercept, self.slope)


class Failures(NamedTuple):
    """A summary of the exact failure times."""

    units: float
    mean_log: float
    variance_of_logs: float
    log_mean: float


class ScaleFamily(Family):
    least: ClassVar[float] = -math.inf  # the lower end of the support of W
    ordered_by_shape: ClassVar[bool] = False  # whether a change of shape moves every quantile the same way
    costly_tails: ClassVar[bool] = False  # whether the survival function takes far longer than the density
    proportional: ClassVar[bool] = False  # whether the hazard is proportional to the rate of `rate_likelihood`

    def __init__(self, statement: Distribution) -> None:
        super().__init__(statement)
        *shapes, (self.scale_name, self.scale) = parameters(statement).items()
        self.shape_name: str | None = shapes[0][0] if shapes else None
        self.shape: Value = shapes[0][1] if shapes else 1.0
        self.scale_unknown, self.shape_unknown = isinstance(self.scale, Prior), isinstance(self.shape, Prior)
        self.fixed_shape = 1.0 if isinstance(self.shape, Prior) else self.shape  # 1 stands in for an unknown shape

    @abstractmethod
    def log_pdf(self, w: Array, shape: Real) -> Array: ...

    @abstractmethod
    def log_sf(self, w: Array, shape: Real) -> Array: ...

    @abstractmethod
    def quantile(self, log_sf: Real, shape: Real) -> Array:
        """The inverse of `log_sf`."""

    @abstractmethod
    def log_moment(self, power: float, shape: Real) -> Array:
        """log E[exp(power·W)], or +inf."""

    def log_cdf(self, w: Array, shape: Real) -> Array:
        return log1mexp(self.log_sf(w, shape))

    def log_density(self, log_t: Array, log_scale: Real, shape: Real) -> Array:
        """The log density of T itself."""
        return self.log_pdf(log_t - log_scale, shape) - log_t

    def log_hazard(self, log_t: Array, log_scale: Real, shape: Real) -> Array:
        return self.log_density(log_t, log_scale, shape) - self.log_sf(log_t - log_scale, shape)

    def spread(self, shape: Real) -> Real:
        """Roughly the standard deviation of W."""
        return 1 / shape

    def centre(self, shape: Real) -> Array:
        """A typical value of W."""
        return self.quantile(math.log(0.5), shape)

    def line(self, name: str, shape: Real) -> Line:
        """The log of any parameter, as a line in the log scale."""
        if name == self.shape_name:
            return Line(np.log(shape), 0.0)
        if name == "b_life":
            return Line(self.quantile(math.log1p(-(b_life_fraction(self.statement) or 0)), shape), 1.0)
        return Line(0.0, -1.0 if name == "rate" else 1.0)

    def stated_line(self, shape: Real) -> Line:
        """The line of the scale-like parameter that the user stated."""
        return self.line(self.scale_name, shape)

    # Three shortcuts that a family may offer. Each gives None where it does not apply.

    def rate_likelihood(self, rows: Rows) -> AtShape | None:
        """The likelihood in the form of the conjugate update, as a function of the shape."""
        return None

    def summary_density(self) -> Callable[[Failures, Real, Real], Array] | None:
        """The mean log density of W over the exact failures, from their summary, the log scale and the shape."""
        return None

    def complete_update(self, failures: Failures, kernel: Kernel, shape: Real) -> Law | None:
        """The posterior of the log scale for a complete sample, by a formula other than the rate's."""
        return None

    def scaled(self, log_scale: Real, shape: Real) -> Scaled:
        return Scaled(self, arrayed(log_scale), arrayed(shape))

    def at_shape(self, shape: Real) -> Scaled:
        """The distribution at these shapes, when the stated scale-like parameter is known."""
        assert not isinstance(self.scale, Prior)
        return self.scaled(self.stated_line(shape).inverse(math.log(self.scale)), shape)

    def at(self, point: Point) -> Scaled:
        shape = np.exp(point[self.shape_name]) if self.shape_name and self.shape_unknown else self.fixed_shape
        if not self.scale_unknown:
            return self.at_shape(shape)
        return self.scaled(self.stated_line(shape).inverse(point[self.scale_name]), shape)

    def point_of(self, life: Life) -> Point:
        """The inverse of `at`."""
        return {name: life.parameter(name).log + np.zeros(life.size) for name in unknowns(self.statement)}

    def statement_at(self, log_scale: Real, shape: Real) -> Distribution:
        """The distribution with known parameters at one point, in the user's parametrisation."""
        values = {self.scale_name: np.exp(self.stated_line(shape)(log_scale)).item()}
        if self.shape_name:
            values[self.shape_name] = np.asarray(shape).item()
        return type(self.statement)(**values, **({"p": p} if (p := b_life_fraction(self.statement)) else {}))

    def guess(self, evidence: Evidence) -> dict[str, float]:
        shape = self.fixed_shape
        log_scale = math.log(evidence.typical_time) - self.centre(shape)
        return {name: self.line(name, shape)(log_scale).item() for name in parameters(self.statement)}


@dataclass(frozen=True)
class Scaled(Life):
    family: ScaleFamily
    log_scale: Array
    shape: Array

    def log_density(self, t: Real) -> Array:
        return self.family.log_density(np.log(t), self.log_scale, self.shape)

    def log_survival(self, t: Real) -> Array:
        return self.family.log_sf(np.log(np.maximum(t, 0)) - self.log_scale, self.shape)

    def log_survival_at(self, time: Number) -> Array:
        return self.family.log_sf(np.where(time.sign > 0, time.log, -np.inf) - self.log_scale, self.shape)

    def log_failed(self, t: Real) -> Array:
        return self.family.log_cdf(np.log(np.maximum(t, 0)) - self.log_scale, self.shape)

    def log_hazard(self, t: Real) -> Array:
        return self.family.log_hazard(np.log(t), self.log_scale, self.shape)

    def log_quantile(self, log_survival: Real) -> Array:
        return self.log_scale + self.family.quantile(log_survival, self.shape)

    def log_moment(self, power: float) -> Array:
        return power * self.log_scale + self.family.log_moment(power, self.shape)

    def parameter(self, name: str) -> Number:
        return Exp(Plain(self.family.line(name, self.shape)(self.log_scale)), is_plain=True)

    @property
    def support(self) -> Support:
        least = self.family.least
        return Support() if least == -math.inf else Support(Exp(Plain(self.log_scale + least)))

    def place(self, log_survival: Real) -> Array:
        above = self.family.quantile(log_survival, self.shape)
        return self.log_scale + above + log1mexp(self.family.least - above)

    @property
    def size(self) -> tuple[int, ...]:
        return np.broadcast(value_of(self.log_scale), value_of(self.shape)).shape

    def stretched(self, log_factor: Array) -> Scaled:
        return Scaled(self.family, self.log_scale + log_factor, self.shape)

    def map(self, change: Callable[[Array], Array]) -> Scaled:
        return Scaled(self.family, change(self.log_scale), change(self.shape))
