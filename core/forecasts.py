"""The laws of future observations at given parameters (v, k), which may be arrays of any one shape."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy import special as sp

from .numerics.laws import NumericLaw
from .numerics.panels import SMOOTH, Function
from .numerics.search import Domain
from .numerics.special import Array, log1mexp

if TYPE_CHECKING:
    from .distribution import Distribution


def _log_survival(life: Distribution, age: Array, until: Array, v: Array, k: Array) -> Array:
    """log P(T > until | T > age). Where both survival functions underflow, failure is certain."""
    ratio = np.fmax(life._log_sf(np.log(until) - v, k) - life._log_sf(np.log(age) - v, k), -np.inf)
    return np.where(until > age, np.minimum(ratio, 0), 0.0)


@dataclass(frozen=True)
class OrderStatistic:
    """The time of the `rank`-th failure among `units` that have all reached `age`."""

    life: Distribution
    age: float
    rank: int
    units: int

    def cdf(self, x: Array, v: Array, k: Array) -> Array:
        failed = -np.expm1(_log_survival(self.life, self.age, x, v, k))
        return sp.betainc(self.rank, self.units - self.rank + 1, failed)

    def log_time(self, added_hazard: Array, v: Array, k: Array) -> Array:
        """The log time at which a unit's cumulative hazard has grown by this much."""
        start = self.life._log_sf(np.log(self.age) - v, k)
        return np.where(start > -1e12, v + self.life._quantile(start - added_hazard, k), np.log(self.age))

    def draw(self, v: Array, k: Array, rng: np.random.Generator) -> Array:
        failed = rng.beta(self.rank, self.units - self.rank + 1, np.shape(v))
        return np.exp(self.log_time(-np.log1p(-failed), v, k))

    def log_expect(self, log_h: Function, v: Array, k: Array) -> Array:
        """log E[h], where `log_h` takes the log time."""
        v, k = np.broadcast_arrays(v, k)
        later = self.units - self.rank + 1

        def block(v: Array, k: Array) -> Array:
            def log_f(y: Array) -> Array:  # y is the log of an exponential order statistic
                added = np.exp(np.maximum(y, -600))
                density = y - later * added + (self.rank - 1) * (y + log1mexp(-added) - np.log(added))
                return density + log_h(self.log_time(added, v, k))

            start = np.full(v.size, np.log(np.log1p(self.rank / later)))
            return NumericLaw(log_f, Domain(start, self.rank**-0.5, 500.0), tolerance=SMOOTH).log_norm

        # A batch has as many panels as its hardest row needs, so small batches keep a few absurd rows from costing all.
        blocks = (np.array_split(x.reshape(-1, 1), 1 + x.size // 256) for x in (v, k))
        return np.concatenate(list(map(block, *blocks))).reshape(v.shape) - sp.betaln(self.rank, later)


@dataclass(frozen=True)
class FailureCount:
    """The number of failures `within` a further time, among groups of `counts` units at these `ages`."""

    life: Distribution
    ages: Array
    counts: Array
    within: float

    def chances(self, v: Array, k: Array) -> Array:
        """Each group's probability of failure, along a new last axis."""
        v, k = np.expand_dims(v, -1), np.expand_dims(k, -1)
        return -np.expm1(_log_survival(self.life, self.ages, self.ages + self.within, v, k))

    def moments(self, v: Array, k: Array) -> tuple[Array, Array]:
        p = self.chances(v, k)
        return p @ self.counts, (p * (1 - p)) @ self.counts

    def draw(self, v: Array, k: Array, rng: np.random.Generator) -> Array:
        return np.sum(rng.binomial(self.counts, self.chances(v, k)), axis=-1, dtype=float)

    def cdf(self, x: Array, v: Array, k: Array) -> Array:
        """P(count ≤ x) for a vector of whole x, along a new first axis.

        A sum of binomials has no handy distribution function, but its characteristic function is a product. It is
        inverted on a window of 14 standard deviations, where all but the first 64 frequencies are negligible.
        """
        v, k = np.broadcast_arrays(v, k)
        shape, v, k = v.shape, v.ravel(), k.ravel()
        mean, variance = self.moments(v, k)
        sizes = 2 ** np.ceil(np.log2(14 * np.sqrt(variance) + 24)).astype(int)
        out = np.empty((v.size, x.size))
        for size in np.unique(sizes):
            angles = 2 * np.pi * np.arange(min(size // 2, 64) + 1)[:, None] / size
            members = np.flatnonzero(sizes == size)
            for at in np.array_split(members, 1 + members.size * (angles.size * self.ages.size + size) // 2**20):
                p = self.chances(v[at], k[at])[:, None, :]
                first = np.maximum(np.round(mean[at, None]) - size // 2, 0).astype(int)
                log_modulus = np.log(np.maximum(1 - 2 * p * (1 - p) * (1 - np.cos(angles)), 1e-300)) @ self.counts / 2
                phase = np.arctan2(p * np.sin(angles), 1 - p * (1 - np.cos(angles))) @ self.counts - first * angles.T
                cumulative = np.cumsum(np.fft.irfft(np.exp(log_modulus - 1j * phase), size), axis=1)
                index = np.clip(x.astype(int) - first, 0, size - 1)
                out[at] = np.where(x < first, 0.0, np.take_along_axis(cumulative, index, axis=1))
        return out.T.reshape(x.size, *shape)
