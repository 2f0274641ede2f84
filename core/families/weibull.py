from dataclasses import dataclass

import numpy as np
from scipy import special as sp

from ..distribution import Distribution, Value
from ..numerics.special import Array, log1mexp


class ExtremeValue(Distribution):
    """k·W has the smallest-extreme-value law, so the cumulative hazard is exp(k·w)."""

    def _log_pdf(self, w: Array, k: Array) -> Array:
        return np.log(k) + k * w - np.exp(k * w)

    def _log_sf(self, w: Array, k: Array) -> Array:
        return -np.exp(k * w)

    def _log_cdf(self, w: Array, k: Array) -> Array:
        return np.where(k * w < -40, k * w, log1mexp(-np.exp(k * w)))

    def _log_hazard(self, log_t: Array, v: Array, k: Array) -> Array:
        return np.log(k) - k * v + np.where(k == 1, 0.0, (k - 1) * log_t)

    def _log_density(self, log_t: Array, v: Array, k: Array) -> Array:
        return self._log_hazard(log_t, v, k) - np.exp(k * (log_t - v))

    def _quantile(self, log_sf: Array, k: Array) -> Array:
        return np.log(-log_sf) / k

    def _log_moment(self, power: float, k: Array) -> Array:
        return np.where(k > -power, sp.gammaln(1 + power / k), np.inf)

    def _line(self, name: str, k: Array) -> tuple[Array, Array]:
        if name in ("power_scale", "rate"):
            return 0.0, -k if name == "rate" else k
        return super()._line(name, k)


@dataclass(frozen=True, kw_only=True, repr=False)
class Weibull(ExtremeValue):
    """R(t) = exp(−H), with H = (t/scale)^shape = t^shape/power_scale = rate·t^shape.

    State one of `scale`, `power_scale`, `rate`, or the `b_life` by which a fraction `p` has failed. A prior sits on
    the parameter that it is passed as.

    >>> round(rb.Weibull(shape=2, scale=100).reliability(50), 4)
    0.7788
    >>> round(rb.Weibull(shape=2, b_life=50, p=0.1).reliability(50), 4)
    0.9
    """

    shape: Value
    scale: Value | None = None
    power_scale: Value | None = None
    rate: Value | None = None
    b_life: Value | None = None
    p: float | None = None
    _scale_names = ("scale", "power_scale", "rate", "b_life")
