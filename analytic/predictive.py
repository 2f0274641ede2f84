"""Predictions: the laws of future observations, averaged over an exact posterior."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.forecasts import FailureCount, OrderStatistic
from ..core.numerics.panels import Function
from ..core.numerics.special import Array, log_sum
from ..core.posterior import QuantityLaw
from .transforms import Blend, invert

if TYPE_CHECKING:
    from .life import LifeSolution


def _leading(x: Array) -> Array:
    return np.reshape(x, (-1, 1, 1))


class FutureTime(QuantityLaw):
    def __init__(self, posterior: LifeSolution, forecast: OrderStatistic) -> None:
        self.posterior, self.forecast = posterior, forecast

    def cdf(self, x: Array) -> Array:
        return self.posterior.expect(lambda v, k: self.forecast.cdf(_leading(x), v, k)).T.clip(0, 1)

    def ppf(self, p: Array) -> Array:
        forecast = self.forecast
        typical = np.log1p(forecast.rank / (forecast.units - forecast.rank + 1))
        wait = np.exp(forecast.log_time(typical, *self.posterior.centre)) - forecast.age
        guess = np.nan_to_num(np.log(wait)).clip(-700, 700) + np.zeros(p.shape)
        return forecast.age + invert(lambda wait: self.cdf(forecast.age + wait)[0], p, guess, 0.5)[None]

    def log_expect(self, log_h: Function, bounded: bool = False) -> Array:
        return self.posterior.log_expect(lambda v, k: self.forecast.log_expect(log_h, v, k), bounded)

    def log_moment(self, power: float) -> Array:
        forecast = self.forecast
        if forecast.age or forecast.units > 1:
            return super().log_moment(power)
        return self.posterior.log_expect(lambda v, k: power * v + forecast.life._log_moment(power, np.asarray(k)))

    def sd(self) -> Array:
        if self.forecast.age or self.forecast.units > 1:
            return super().sd()
        first, second = self.log_moment(1.0), self.log_moment(2.0)
        return np.where(second < np.inf, np.exp(first) * np.sqrt(np.expm1(second - 2 * first)), np.inf)


class Count(QuantityLaw):
    """A whole number from 0 to `units`."""

    bounded = True
    units: int

    def ppf(self, p: Array) -> Array:
        """Many candidates are tried at once, since a pass over the posterior costs little more for that."""
        counts = np.unique(np.concatenate([np.arange(min(self.units, 32)), np.round(np.geomspace(1, self.units, 24))]))
        while True:
            at = np.searchsorted(np.maximum.accumulate(self.cdf(counts)[0]), p - 1e-12).clip(max=counts.size - 1)
            lo, hi = np.where(at > 0, counts[at - 1], -1), counts[at]
            if (hi - lo <= 1).all():
                return hi[None]
            counts = np.union1d(counts, np.round(np.linspace(np.minimum(lo + 1, hi), hi, 24)))

    def hdi(self, prob: float) -> Array:
        """The shortest run of counts with at least this probability; of equally short runs, the most probable."""
        first, last = self.ppf(np.array([1e-7, 1 - (1 - prob) / 100]))[0]
        counts = np.arange(first, last + 1)
        upto = np.maximum.accumulate(self.cdf(counts)[0])
        before = np.concatenate([[0], upto[:-1]])
        ends = np.searchsorted(upto, before + prob)
        starts = np.flatnonzero(ends < counts.size)
        best = starts[np.lexsort((before[starts] - upto[ends[starts]], ends[starts] - starts))[0]]
        return counts[[best, ends[best]]]


class FutureCount(Count):
    def __init__(self, posterior: LifeSolution, forecast: FailureCount) -> None:
        self.posterior, self.forecast, self.units = posterior, forecast, int(forecast.counts.sum())
        self._table = {self.units: 1.0}  # each pass over the posterior is costly, so its results are kept

    def cdf(self, x: Array) -> Array:
        counts = np.minimum(np.floor(x), self.units).astype(int)
        new = np.setdiff1d(counts, list(self._table))
        for some in np.split(new, range(128, new.size, 128)) if new.size else []:
            found = self.posterior.expect(lambda v, k, some=some: self.forecast.cdf(some, v, k))  # type: ignore[misc]
            self._table.update(zip(some, found[:, 0].clip(0, 1), strict=True))
        return np.array([[self._table[count] for count in counts]])

    def mean(self) -> Array:
        return np.exp(self.posterior.log_expect(lambda v, k: np.log(self.forecast.moments(v, k)[0]), True))

    def sd(self) -> Array:
        centre = self.mean()

        def log_square(v: Array, k: Array) -> Array:
            mean, variance = self.forecast.moments(v, k)
            return np.log(variance + (mean - centre) ** 2)

        return np.exp(self.posterior.log_expect(log_square, True) / 2)

    def log_mgf(self, a: float) -> Array:
        def given(v: Array, k: Array) -> Array:
            p = self.forecast.chances(v, k)
            return np.logaddexp(np.log1p(-p), np.log(p) + a) @ self.forecast.counts

        return self.posterior.log_expect(given)

    def log_expect(self, log_h: Function, bounded: bool = False) -> Array:
        counts = np.arange(self.ppf(np.array([1 - 1e-9])).item() + 1)
        chances = np.diff(self.cdf(counts)[0], prepend=0).clip(1e-300)  # no count is impossible
        return log_sum(np.log(chances) + log_h(np.log(counts)))[None]


class CountBlend(Count, Blend):
    """A mixture of counts."""

    def __init__(self, log_weights: Array, laws: Sequence[Any]) -> None:
        super().__init__(log_weights, laws)
        self.units = laws[0].units
