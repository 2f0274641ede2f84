"""The one conjugate update.

Where the cumulative hazard is rate·g(t), r failures and an exposure T give the likelihood rate^r·exp(−rate·T). A
complete Gamma sample has the same form. A kernel prior on any power of the rate then adds to r and to T.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special as sp

from ..core.data import LifeData
from ..core.families import Exponential, Gamma, Pareto, Weibull
from ..core.numerics.laws import LogGammaLaw
from ..core.numerics.special import Array
from ..core.priors import Kernel, Prior
from ..core.problem import Part


@dataclass(frozen=True)
class RateLikelihood:
    """log L(x) = constant + failures·y − exp(y)·exposure, where y = slope·(x − origin) is the log rate.

    x is the log scale, or the log shape of a Pareto. Fields are numbers, or columns with a row for each shape.
    """

    failures: Array
    log_exposure: Array
    slope: Array
    origin: Array = 0.0
    constant: Array = 0.0

    def __call__(self, x: Array) -> Array:
        y = self.slope * (x - self.origin)
        return self.constant + self.failures * y - np.exp(np.fmax(y + self.log_exposure, -np.inf))

    def maximum(self) -> Array:
        return self.origin + (np.log(self.failures) - self.log_exposure) / self.slope

    def suits(self, kernel: Kernel | None, b: Array) -> bool:
        """Whether a prior on θ, with log θ = a + b·x, leaves the rate gamma or generalized inverse Gaussian."""
        if kernel is None or kernel.d:
            return False
        return not (kernel.b or kernel.c) or bool(np.all(np.abs(b / self.slope) == 1))

    def update(self, kernel: Kernel | None, a: Array, b: Array) -> LogGammaLaw | None:
        """The posterior of x, if the rate's is a gamma law. Its `log_norm` is infinite where it is improper."""
        if kernel is None or not self.suits(kernel, b):
            return None
        power, log_theta = b / self.slope, a + b * self.origin
        sign = np.sign(np.ravel(power)[0])
        along, against = (kernel.b, kernel.c) if sign > 0 else (kernel.c, kernel.b)
        if against:
            return None
        shape = self.failures + kernel.a * power
        log_rate = np.logaddexp(self.log_exposure, np.log(along) + sign * log_theta) if along else self.log_exposure
        proper = (shape > 0) & (log_rate > -np.inf)
        shape, log_rate = np.where(shape > 0, shape, 1.0), np.where(proper, log_rate, 0.0)
        log_norm = self.constant + kernel.a * log_theta + np.log(np.abs(power)) + sp.gammaln(shape) - shape * log_rate
        return LogGammaLaw(shape, self.origin - log_rate / self.slope, self.slope, np.where(proper, log_norm, np.inf))


def _total(data: LifeData, f: Callable[[slice], Array], width: int = 1) -> Array:
    """Σ count·f over the rows, in blocks small enough to stay in the processor's cache."""
    block = max(2**16 // width, 1)
    blocks = (slice(i, i + block) for i in range(0, data.times.size, block))
    if data.n_units == data.times.size:
        return sum(f(rows).sum(axis=-1) for rows in blocks)
    return sum(f(rows) @ data.counts[rows] for rows in blocks)


def _over_failures(data: LifeData, f: Callable[[slice], Array]) -> Array:
    if data.n_failures == data.n_units:
        return _total(data, f)
    return _total(data, lambda rows: np.where(data.failed[rows], f(rows), 0.0))


def rate_likelihood(part: Part) -> Callable[[Array], RateLikelihood] | None:
    """The likelihood in that form, as a function of the shape, if family and data allow."""
    life, data = part.life, part.evidence
    t, entry, r = data.times, data.entry, data.n_failures
    if data._upper is not None:
        return None

    if isinstance(life, Exponential) and isinstance(life._scale, Prior):
        exposure = _total(data, lambda rows: t[rows] if entry is None else t[rows] - entry[rows])
        return lambda k: RateLikelihood(r, np.log(exposure), -1.0)

    if isinstance(life, Pareto) and not isinstance(scale := life._scale, Prior):
        exposure = _total(
            data,
            lambda rows: np.log(np.maximum(t[rows], scale) / (scale if entry is None else entry[rows].clip(scale))),
        )
        log_sum = r * np.log(scale) + exposure if entry is None and r == data.n_units else None
        constant = -(_over_failures(data, lambda rows: np.log(t[rows])) if log_sum is None else log_sum)
        return lambda k: RateLikelihood(r, np.log(exposure), 1.0, constant=constant)

    if not isinstance(life._scale, Prior):
        return None

    if isinstance(life, Gamma) and entry is None and not np.any(t, where=~data.failed):
        exposure = _total(data, lambda rows: t[rows])
        origin = np.log(exposure / r) if r else 0.0
        log_sum = _over_failures(data, lambda rows: np.log(t[rows])) - r * origin
        return lambda k: RateLikelihood(
            r * k, np.log(r), -1.0, origin, (k - 1) * log_sum - r * (origin + sp.gammaln(k))
        )

    if isinstance(life, Weibull):
        origin = np.log(t.max() or 1.0)  # times count from the largest, so that no power overflows
        z = np.log(t)
        z -= origin
        log_sum = _over_failures(data, lambda rows: z[rows])
        lost = None if entry is None else np.fmax(np.log(entry / t), -np.inf)

        def weibull(k: Array) -> RateLikelihood:
            def exposures(rows: slice) -> Array:
                return np.exp(k * z[rows]) if lost is None else np.exp(k * z[rows]) * -np.expm1(k * lost[rows])

            log_exposure = np.log(_total(data, exposures, np.size(k))).reshape(np.shape(k))
            return RateLikelihood(r, log_exposure, -k, origin, r * (np.log(k) - origin) + (k - 1) * log_sum)

        return weibull
    return None
