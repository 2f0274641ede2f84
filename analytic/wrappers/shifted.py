"""A life that starts at a threshold."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...core.arrays import Array, Real
from ..life import Life
from ..numerics.numbers import Exp, Number, Plain
from ..support import ZERO, Support
from .wrapped import Wrapped

GAP = " gap"  # a point may hold, under a threshold's name and this, the log of its distance below the first failure


@dataclass(frozen=True)
class Shifted(Wrapped):
    @cached_property
    def location(self) -> Number:
        return Exp(Plain(self.own["location"]), is_plain=True)

    def elapsed(self, t: Real) -> Array:
        """The time since the threshold. At a pole of the density it matters far below the rounding of either."""
        location = self.location.value
        gap = np.exp(self.own["location" + GAP]) if "location" + GAP in self.own else 0.0
        beyond = t - (location + gap)
        return np.where(np.abs(beyond) < 1e-13 * location, 0.0, beyond) + gap

    def stretched(self, log_factor: Array) -> Life:
        own = {name: values + log_factor for name, values in self.own.items()}
        return replace(self.each(lambda life: life.stretched(log_factor)), own=own)

    @cached_property
    def support(self) -> Support:
        lower, upper = self.inner.support
        return Support(*(end and (self.location if end is ZERO else self.location + end) for end in (lower, upper)))

    def _from_start(self, log_rate: Array, elapsed: Array) -> Array:
        return log_rate if self.inner.can_be_negative else np.where(elapsed < 0, -np.inf, log_rate)

    def log_density(self, t: Real) -> Array:
        return self._from_start(self.inner.log_density(elapsed := self.elapsed(t)), elapsed)

    def log_hazard(self, t: Real) -> Array:
        return self._from_start(self.inner.log_hazard(elapsed := self.elapsed(t)), elapsed)

    def log_survival(self, t: Real) -> Array:
        return self.inner.log_survival(self.elapsed(t))

    def log_survival_at(self, time: Number) -> Array:
        return self.inner.log_survival_at(time - self.location)

    def log_failed(self, t: Real) -> Array:
        return self.inner.log_failed(self.elapsed(t))

    def log_between(self, start: Real, end: Real) -> Array:
        return self.inner.log_between(self.elapsed(start), self.elapsed(end))

    def log_cause(self, mode: str, start: Real, end: Real | None = None) -> Array:
        if end is not None:
            return self.inner.log_cause(mode, self.elapsed(start), self.elapsed(end))
        return self._from_start(self.inner.log_cause(mode, elapsed := self.elapsed(start)), elapsed)

    def place(self, log_survival: Real) -> Array:
        return super().place(log_survival) if self.support.lower is None else self.inner.place(log_survival)

    def along(self, place: Array) -> tuple[Number, Array, Array]:
        if self.support.lower is None:
            return super().along(place)
        time, log_density, log_survival = self.inner.along(place)
        return self.location + time, log_density, log_survival

    def quantile(self, log_survival: Real) -> Array:
        return self.location.value + self.inner.quantile(log_survival)

    def log_quantile(self, log_survival: Real) -> Array:
        return np.logaddexp(self.own["location"], self.inner.log_quantile(log_survival))

    def log_moment(self, power: float) -> Array:
        log_location = self.own["location"]
        if power not in (1, 2):
            return super().log_moment(power)
        log_mean = self.inner.log_moment(1.0)
        if power == 1:
            return np.logaddexp(log_location, log_mean)
        return np.logaddexp(self.inner.log_moment(2.0), log_location + np.logaddexp(log_location, np.log(2) + log_mean))

    def mean(self) -> Array:
        return self.location.value + self.inner.mean()
