"""The law of a number of future failures, averaged over an exact posterior."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..core.arrays import Array
from ..core.losses import Loss
from .fleet import FailureCount, Spectrum
from .life import Life
from .life_posterior import LifePosterior
from .minimum import Least, least_among
from .numerics.panels import Function
from .numerics.special import log_sum
from .quantity_law import ExactLaw
from .transforms import Blend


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
        self.posterior, self.forecast, self.units = posterior, forecast, forecast.units
        self._table = {self.units: 1.0}  # each pass over the posterior is costly, so its results are kept

    @cached_property
    def _rule(self) -> tuple[Spectrum, Array] | None:
        """The first of the posterior's rules that agrees with the one before, or its only one."""
        found, probes, before = [], None, np.full(1, np.inf)
        for life, weights in self.posterior.rules():
            found.append((spectrum := self.forecast.spectrum(life), weights))
            if probes is None:
                middles = self.forecast.moments(life)[0]
                probes = np.round(
                    np.quantile(middles, np.linspace(0.02, 0.98, 9), weights=weights, method="inverted_cdf")
                )
            now = spectrum.cdf(probes) @ weights
            if np.abs(now - before).max() < 1e-5:  # which leaves it about the square of that
                return found[-1]
            before = now
        return found[0] if len(found) == 1 else None

    def _averaged(self, counts: Array) -> Array:
        if self._rule is not None:
            return self._rule[0].cdf(counts) @ self._rule[1]

        def given(life: Life) -> Array:
            return self.forecast.spectrum(life).cdf(counts).reshape(-1, *life.size)

        return self.posterior.expect(given)[:, 0]

    def cdf(self, x: Array) -> Array:
        counts = np.minimum(np.floor(x), self.units).astype(int)
        new = np.setdiff1d(counts, list(self._table))
        for some in np.split(new, range(64, new.size, 64)) if new.size else []:
            self._table.update(zip(some, self._averaged(some).clip(0, 1), strict=True))
        return np.array([[self._table[count] for count in counts]])

    def mean(self) -> Array:
        return np.exp(self.posterior.log_expect(lambda life: np.log(self.forecast.total(life, np.asarray)), True))

    def sd(self) -> Array:
        centre = self.mean()

        def log_square(life: Life) -> Array:
            mean, variance = self.forecast.moments(life)
            return np.log(variance + (mean - centre) ** 2)

        return np.exp(self.posterior.log_expect(log_square, True) / 2)

    def log_mgf(self, rate: float) -> Array:
        def given(life: Life) -> Array:
            return self.forecast.total(life, lambda chances: np.logaddexp(np.log1p(-chances), np.log(chances) + rate))

        return self.posterior.log_expect(given)

    def log_expect(self, log_h: Function, bounded: bool = False) -> Array:
        counts, chances = self.chances()
        return log_sum(np.fmax(np.log(chances) + log_h(np.log(counts)), -np.inf))[None]


class CountBlend(Count, Blend):
    """A mixture of counts."""

    def __init__(self, log_weights: Array, laws: Sequence[Count]) -> None:
        super().__init__(log_weights, laws)
        self.units = laws[0].units
