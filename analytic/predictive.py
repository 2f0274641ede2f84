"""Predictions: the laws of future observations, averaged over an exact posterior."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..core.arrays import Array
from ..core.losses import Loss
from .forecasts import CodedOrderStatistic, FailureCount, OrderStatistic
from .life import Life
from .life_posterior import LifePosterior
from .minimum import Least, least_among
from .numerics.panels import Function
from .numerics.special import log_sum
from .quantity_law import ExactLaw, invert
from .signed import Coding, SignedLaw
from .transforms import Blend


class FutureTime(ExactLaw):
    def __init__(self, posterior: LifePosterior, forecast: OrderStatistic) -> None:
        self.posterior, self.forecast = posterior, forecast

    def cdf(self, x: Array) -> Array:
        return self.posterior.expect(lambda life: self.forecast.cdf(x.reshape(-1, 1, 1), life)).T.clip(0, 1)

    def ppf(self, p: Array) -> Array:
        forecast = self.forecast
        wait = np.exp(forecast.log_time(forecast.typical_hazard, self.posterior.centre)) - forecast.age
        guess = np.nan_to_num(np.log(wait)).clip(-700, 700) + np.zeros(p.shape)
        return forecast.age + invert(lambda wait: self.cdf(forecast.age + wait)[0], p, guess, 0.5)[None]

    def log_expect(self, log_h: Function, bounded: bool = False) -> Array:
        return self.posterior.log_expect(lambda life: self.forecast.log_expect(log_h, life), bounded)

    def log_moment(self, power: float) -> Array:
        if not self.forecast.is_whole_life:
            return super().log_moment(power)
        return self.posterior.log_expect(lambda life: life.log_moment(power))

    def sd(self) -> Array:
        if not self.forecast.is_whole_life:
            return super().sd()
        first, second = self.log_moment(1.0), self.log_moment(2.0)
        return np.where(second < np.inf, np.exp(first) * np.sqrt(np.expm1(second - 2 * first)), np.inf)


def future_time(posterior: LifePosterior, forecast: OrderStatistic, signed_label: str | None) -> ExactLaw:
    """Only a time that can be negative has a `signed_label`."""
    if signed_label is None:
        return FutureTime(posterior, forecast)
    typical = forecast.draw(posterior.centre.map(lambda value: np.full(64, value)), np.random.default_rng(0))
    coding = Coding.around(typical, signed_label)
    coded = CodedOrderStatistic(float(np.exp(coding.encode(forecast.age))), forecast.rank, forecast.units, coding)
    return SignedLaw(FutureTime(posterior, coded), coding, signed_label)


class Count(ExactLaw):
    """A whole number from 0 to `units`."""

    bounded = True
    units: int

    @property
    def is_probability(self) -> bool:
        return False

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

    def chances(self) -> tuple[Array, Array]:
        """The counts that matter, and the probability of each. No count is impossible."""
        counts = np.arange(self.ppf(np.array([1 - 1e-9])).item() + 1)
        return counts, np.diff(self.cdf(counts)[0], prepend=0).clip(1e-300)

    def _minimise(self, loss: Loss) -> Least:
        return least_among(loss, *self.chances())


class FutureCount(Count):
    def __init__(self, posterior: LifePosterior, forecast: FailureCount) -> None:
        self.posterior, self.forecast, self.units = posterior, forecast, int(forecast.counts.sum())
        self._table = {self.units: 1.0}  # each pass over the posterior is costly, so its results are kept

    def cdf(self, x: Array) -> Array:
        counts = np.minimum(np.floor(x), self.units).astype(int)
        new = np.setdiff1d(counts, list(self._table))
        for some in np.split(new, range(128, new.size, 128)) if new.size else []:
            found = self.posterior.expect(partial(self.forecast.cdf, some))
            self._table.update(zip(some, found[:, 0].clip(0, 1), strict=True))
        return np.array([[self._table[count] for count in counts]])

    def mean(self) -> Array:
        return np.exp(self.posterior.log_expect(lambda life: np.log(self.forecast.moments(life)[0]), True))

    def sd(self) -> Array:
        centre = self.mean()

        def log_square(life: Life) -> Array:
            mean, variance = self.forecast.moments(life)
            return np.log(variance + (mean - centre) ** 2)

        return np.exp(self.posterior.log_expect(log_square, True) / 2)

    def log_mgf(self, rate: float) -> Array:
        def given(life: Life) -> Array:
            p = self.forecast.chances(life)
            return np.logaddexp(np.log1p(-p), np.log(p) + rate) @ self.forecast.counts

        return self.posterior.log_expect(given)

    def log_expect(self, log_h: Function, bounded: bool = False) -> Array:
        counts, chances = self.chances()
        return log_sum(np.fmax(np.log(chances) + log_h(np.log(counts)), -np.inf))[None]


class CountBlend(Count, Blend):
    """A mixture of counts."""

    def __init__(self, log_weights: Array, laws: Sequence[Count]) -> None:
        super().__init__(log_weights, laws)
        self.units = laws[0].units
