"""Each family's density, survival function and quantiles, from the logs of its parameters as they were stated.

They are written in log space, because `pm.Censored` gives −inf a few dozen scales into a tail. Both branches of a
`where` get arguments that keep them finite, or the branch not taken would poison the gradient.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from copy import copy
from typing import Self

import numpy as np

from ..core import families
from ..core.arrays import Array, Real
from ..core.distribution import Distribution
from .algebra import Algebra, Tensor

SHAPES = {"shape", "sigma"}
LOG_HAZARDS = np.arange(-36, 6.56, 0.3)  # nodes of a mean, in the log of the cumulative hazard


class Density(ABC):
    """Its functions take a time's `place`: the log time, or for a life that can be negative the time itself."""

    xp: Algebra
    signed = False

    def place(self, t: Real) -> Array:
        return np.asarray(t, float) if self.signed else np.log(np.maximum(t, 0.0))

    def time(self, place: Tensor) -> Tensor:
        return place if self.signed else self.xp.exp(place)

    @property
    def least(self) -> Tensor | None:
        """The place below which no unit fails, if there is one."""
        return None

    @abstractmethod
    def parameter(self, name: str) -> Tensor: ...

    @abstractmethod
    def widened(self) -> Self:
        """The same density with a new last axis, along which times can lie."""

    @abstractmethod
    def log_pdf(self, log_t: Tensor, /) -> Tensor: ...

    @abstractmethod
    def log_sf(self, log_t: Tensor, /) -> Tensor: ...

    @abstractmethod
    def log_quantile(self, log_sf: Tensor) -> Tensor:
        """The inverse of `log_sf`."""

    @abstractmethod
    def mean(self) -> Tensor: ...

    def log_cdf(self, log_t: Tensor, /) -> Tensor:
        return self.xp.log1mexp(self.log_sf(log_t))

    def log_hazard(self, log_t: Tensor, /) -> Tensor:
        return self.log_pdf(log_t) - self.log_sf(log_t)

    def log_within(self, first: Tensor, last: Tensor) -> Tensor:
        """The log probability of failing between two places."""
        xp, survived = self.xp, self.log_sf(first)
        before, after = self.log_cdf(first), self.log_cdf(last)
        late = survived + xp.log1mexp(self.log_sf(last) - survived)
        return xp.where(survived > -1e-3, after + xp.log1mexp(before - after), late)

    def power_of_time(self, name: str) -> Tensor:
        """A parameter is multiplied by this power of any factor that multiplies the lives."""
        return 0.0

    # Those of models/wrappers.py override the rest.

    def under(self, levels: Mapping[str, Tensor]) -> "Density":
        """At other conditions than those of use, as `encoded` gives them."""
        return self

    def alone(self, mode: str) -> "Density":
        return self

    def log_pdf_by(self, mode: str, log_t: Tensor, /) -> Tensor:
        """The log density of failing at a time and by this mode."""
        raise NotImplementedError

    def log_speed(self) -> Tensor:
        """The log of the acceleration factor."""
        return 0.0


class Inverted(Density):
    """One whose quantiles are roots, and whose mean is that of its quantiles."""

    def log_quantile(self, log_sf: Tensor) -> Tensor:
        xp, target = self.xp, self.xp.log(-log_sf)

        def excess(z: Tensor) -> Tensor:
            """The log cumulative hazard, less its target."""
            x = xp.function("sinh")(z)
            failed, survived = self.log_cdf(x), self.log_sf(x)
            return xp.where(failed < -1, xp.log(-xp.log1mexp(xp.maximum(failed, -700))), xp.log(-survived)) - target

        return xp.function("sinh")(xp.root(excess, 700.0 if self.signed else 15.0))

    def mean(self) -> Tensor:
        """The mean of the quantiles. It is infinite where their share is still growing at the last node."""
        xp, hazards = self.xp, np.exp(LOG_HAZARDS)
        places, log_weights = self.widened().log_quantile(xp.constant(-hazards)), LOG_HAZARDS - hazards + math.log(0.3)
        terms = places * np.exp(log_weights) if self.signed else xp.exp(places + log_weights)
        # Where a formula's tail is lost to rounding the quantiles stop, and then a hazard of 20 decides.
        stopped = xp.abs(places[..., -1] - places[..., -2]) < 1e-6  # type: ignore[index]
        last, before = (xp.where(stopped, terms[..., -12 - i], terms[..., -1 - i]) for i in (0, 1))  # type: ignore[index]
        return xp.where(last > xp.abs(before), math.inf, terms.sum(axis=-1))  # type: ignore[union-attr]


class BuiltIn(Density):
    """`logs` has each stated parameter. `log_kept` is the log of the fraction that outlives a stated `b_life`."""

    shape: Tensor
    log_scale: Tensor

    def __init__(self, xp: Algebra, logs: Mapping[str, Tensor], log_kept: Tensor) -> None:
        self.xp, self.logs = xp, logs
        self.shape = next((xp.exp(logs[name]) for name in logs.keys() & SHAPES), xp.constant(1.0))
        [name] = logs.keys() - SHAPES
        if name == "b_life":
            self.log_scale = 0.0
            self.log_scale = logs[name] - self.log_quantile(log_kept)
        else:
            self.log_scale = logs[name] / self.power_of_scale(name)

    def power_of_scale(self, name: str) -> Tensor:
        """A parameter is the scale to this power."""
        return -1.0 if name == "rate" else 1.0

    def power_of_time(self, name: str) -> Tensor:
        return 0.0 if name in SHAPES else 1.0 if name == "b_life" else self.power_of_scale(name)

    def parameter(self, name: str) -> Tensor:
        return self.xp.exp(self.logs[name] if name in self.logs else self.power_of_scale(name) * self.log_scale)

    def widened(self) -> Self:
        other = copy(self)
        other.shape, other.log_scale = self.xp.widened(self.shape), self.xp.widened(self.log_scale)
        return other

    @abstractmethod
    def log_mean(self) -> Tensor: ...

    def mean(self) -> Tensor:
        return self.xp.exp(self.log_mean())


def log_normal_above(xp: Algebra, score: Tensor) -> Tensor:
    near, far = xp.clip(score, -25, 25), xp.maximum(score, 25)
    above, below = xp.erfc(near / math.sqrt(2)) / 2, xp.erfc(-xp.minimum(near, 0) / math.sqrt(2)) / 2
    mills = -(far**2) / 2 - xp.log(math.sqrt(2 * math.pi) * (far + 1 / (far + 2 / (far + 3 / (far + 4 / far)))))
    return xp.where(score < 25, xp.where(score > -1, xp.log(above), xp.log1p(-below)), mills)


def _log_gamma_kernel(xp: Algebra, shape: Tensor, log_x: Tensor) -> Tensor:
    """x^shape·exp(−x)/Γ(shape)."""
    return shape * log_x - xp.row_exp(log_x) - xp.gammaln(shape)


def log_gamma_above(xp: Algebra, shape: Tensor, log_x: Tensor) -> Tensor:
    edge = xp.held(xp.log(shape + 20 * xp.sqrt(shape) + 200))
    x, far = xp.exp(xp.clip(log_x, -600, edge)), xp.maximum(log_x, edge)

    def head() -> Tensor:  # where x underflows
        return xp.log1mexp(shape * xp.minimum(log_x, -600) - xp.gammaln(shape + 1))

    def body() -> Tensor:
        return xp.differenced(lambda shape: xp.log(xp.gammaincc(shape, x)), shape)

    def tail() -> Tensor:
        gap = xp.exp(far) - shape
        return _log_gamma_kernel(xp, shape, far) - xp.log(
            gap + 1 + (shape - 1) / (gap + 3 + 2 * (shape - 2) / (gap + 5))
        )

    return xp.either(log_x < edge, lambda: xp.either(log_x < -600, head, body), tail)


def log_gamma_below(xp: Algebra, shape: Tensor, log_x: Tensor) -> Tensor:
    low = xp.minimum(log_x, xp.log(shape))
    series = _log_gamma_kernel(xp, shape, low) - xp.log(shape) - xp.log1p(-xp.exp(low) / (shape + 1))
    deep = xp.minimum(series + 500, log_x + 600) < 0
    x = xp.exp(xp.where(deep, xp.log(shape), xp.minimum(log_x, 600)))
    return xp.where(deep, series, xp.differenced(lambda shape: xp.log(xp.gammainc(shape, x)), shape))


class Weibull(BuiltIn):
    def power_of_scale(self, name: str) -> Tensor:
        return {"scale": 1.0, "power_scale": self.shape, "rate": -self.shape}[name]

    def _log_cumulative_hazard(self, log_t: Tensor) -> Tensor:
        return self.shape * (log_t - self.log_scale)

    def log_hazard(self, log_t: Tensor) -> Tensor:
        return self.xp.log(self.shape) - log_t + self._log_cumulative_hazard(log_t)

    def log_pdf(self, log_t: Tensor) -> Tensor:
        return self.log_hazard(log_t) + self.log_sf(log_t)

    def log_sf(self, log_t: Tensor) -> Tensor:
        return -self.xp.row_exp(self._log_cumulative_hazard(log_t))

    def log_cdf(self, log_t: Tensor) -> Tensor:
        xp, log_h = self.xp, self._log_cumulative_hazard(log_t)
        return xp.where(log_h < -36, log_h, xp.log_one_minus_exp(-xp.exp(xp.clip(log_h, -36, 6))))

    def log_quantile(self, log_sf: Tensor) -> Tensor:
        return self.log_scale + self.xp.log(-log_sf) / self.shape

    def log_mean(self) -> Tensor:
        return self.log_scale + self.xp.gammaln(1 + 1 / self.shape)


class Exponential(Weibull):
    def log_hazard(self, log_t: Tensor) -> Tensor:
        return -self.log_scale  # finite at t = 0


class Pareto(BuiltIn):
    @property
    def least(self) -> Tensor:
        return self.log_scale

    def log_pdf(self, log_t: Tensor) -> Tensor:
        excess = log_t - self.log_scale
        return self.xp.where(excess > -1e-12, self.xp.log(self.shape) - log_t - self.shape * excess, -math.inf)

    def log_sf(self, log_t: Tensor) -> Tensor:
        return -self.shape * self.xp.maximum(log_t - self.log_scale, 0)

    def log_quantile(self, log_sf: Tensor) -> Tensor:
        return self.log_scale - log_sf / self.shape

    def log_mean(self) -> Tensor:
        xp = self.xp
        return self.log_scale + xp.where(self.shape > 1, xp.log(self.shape / xp.abs(self.shape - 1)), math.inf)


class LogNormal(BuiltIn):
    """Its shape is sigma, and its scale the median."""

    def _score(self, log_t: Tensor) -> Tensor:
        return (log_t - self.log_scale) / self.shape

    def log_pdf(self, log_t: Tensor) -> Tensor:
        return -(self._score(log_t) ** 2) / 2 - self.xp.log(self.shape) - log_t - math.log(2 * math.pi) / 2

    def log_sf(self, log_t: Tensor) -> Tensor:
        return log_normal_above(self.xp, self._score(log_t))

    def log_cdf(self, log_t: Tensor) -> Tensor:
        return log_normal_above(self.xp, -self._score(log_t))

    def log_quantile(self, log_sf: Tensor) -> Tensor:
        xp = self.xp
        size = math.sqrt(2) * xp.erfcinv(2 * xp.minimum(xp.exp(log_sf), -xp.expm1(log_sf)))
        return self.log_scale + self.shape * xp.where(log_sf < math.log(0.5), size, -size)

    def log_mean(self) -> Tensor:
        return self.log_scale + self.shape**2 / 2


class Gamma(BuiltIn):
    def log_pdf(self, log_t: Tensor) -> Tensor:
        return _log_gamma_kernel(self.xp, self.shape, log_t - self.log_scale) - log_t

    def log_sf(self, log_t: Tensor) -> Tensor:
        return log_gamma_above(self.xp, self.shape, log_t - self.log_scale)

    def log_cdf(self, log_t: Tensor) -> Tensor:
        return log_gamma_below(self.xp, self.shape, log_t - self.log_scale)

    def log_quantile(self, log_sf: Tensor) -> Tensor:
        xp = self.xp
        failed = -xp.expm1(log_sf)

        def log_x(shape: Tensor) -> Tensor:
            x = xp.either(
                log_sf > -1,
                lambda: xp.gammaincinv(shape, xp.minimum(failed, 0.7)),
                lambda: xp.gammainccinv(shape, xp.exp(xp.minimum(log_sf, -1))),
            )
            return xp.where(x > 1e-250, xp.log(xp.maximum(x, 1e-250)), (xp.log(failed) + xp.gammaln(shape + 1)) / shape)

        return self.log_scale + xp.differenced(log_x, self.shape)

    def log_mean(self) -> Tensor:
        return self.log_scale + self.xp.log(self.shape)


DENSITIES: dict[type[Distribution], type[BuiltIn]] = {
    families.Exponential: Exponential,
    families.Weibull: Weibull,
    families.Pareto: Pareto,
    families.LogNormal: LogNormal,
    families.Gamma: Gamma,
}
