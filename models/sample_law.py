"""The posterior of one quantity, known through its draws."""

from collections.abc import Callable

import numpy as np
from scipy import special as sp

from ..core import losses
from ..core.arrays import Array
from ..core.errors import warn
from ..core.posterior import Moment, QuantityLaw


class SampleLaw(QuantityLaw):
    """A sample has every moment, so whether one `exists` is asked of the exact engine. Its value never is."""

    def __init__(self, values: Array, discrete: bool, exists: Callable[[Moment], bool | None]) -> None:
        self.values, self.discrete, self.exists = values, discrete, exists
        if np.isnan(values).any():
            raise ValueError("The quantity is not a real number at some draws. Truncate the priors to where it is.")
        self.sorted = np.sort(values, axis=None)
        self.signed = bool(self.sorted[0] < 0)

    def cdf(self, x: Array) -> Array:
        return np.searchsorted(self.sorted, x, side="right")[None] / self.sorted.size

    def ppf(self, p: Array) -> Array:
        nearest = np.quantile(self.sorted, p, method="inverted_cdf")
        between = np.quantile(self.sorted, p)
        return np.where(self.discrete | ~np.isfinite(between), nearest, between)[None]

    def hdi(self, prob: float) -> Array:
        span = int(np.ceil(prob * self.sorted.size)) - 1
        first = int(np.fmin(self.sorted[span:] - self.sorted[: self.sorted.size - span], np.inf).argmin())
        return self.sorted[[first, first + span]]

    def _diverges(self, moment: Moment) -> bool:
        found = self.exists(moment)
        if found is None:
            warn("No exact posterior can tell whether this moment exists. Prefer the median and the interval.")
        return found is False

    def _log_mean(self, moment: Moment) -> Array:
        if self._diverges(moment):
            return np.full(1, np.inf)
        logs = moment.power * np.log(self.sorted) if moment.power else moment.rate * self.sorted
        if np.abs(logs).max() < 1:
            return np.log1p(np.expm1(logs).mean(keepdims=True))
        return np.atleast_1d(sp.logsumexp(logs) - np.log(logs.size))

    def mean(self) -> Array:
        return np.full(1, np.inf if self._diverges(Moment(power=1)) else self.sorted.mean())

    def sd(self) -> Array:
        largest = np.abs(self.sorted).max() or 1.0  # in whose units no square overflows or underflows
        infinite = self._diverges(Moment(power=2)) or largest == np.inf
        return np.full(1, np.inf if infinite else largest * (self.sorted / largest).std(ddof=1))

    def estimate(self, loss: losses.Loss) -> Array:
        if isinstance(loss, losses.Squared):
            return self.mean()
        if isinstance(loss, losses.Absolute):
            return self.ppf(np.array([0.5]))[0]
        if isinstance(loss, losses.Linex):
            return self._log_mean(Moment(rate=-loss.a)) / -loss.a
        if self.signed:
            raise ValueError(f"{loss!r} is for a positive quantity, and this one can be negative. Use another loss.")
        power = -loss.c if isinstance(loss, losses.Entropy) else -1.0
        return np.exp(self._log_mean(Moment(power=power)) / power)
