"""Predictions: the laws of future observations, averaged over an exact posterior."""

import numpy as np

from ..core.arrays import Array
from .forecasts import CodedOrderStatistic, OrderStatistic
from .life_posterior import LifePosterior
from .numerics.panels import Function
from .quantity_law import ExactLaw, invert
from .signed import Coding, SignedLaw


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
