from dataclasses import dataclass

import numpy as np
from scipy import special as sp

from ..distribution import Distribution, Value
from ..numerics.special import Array, log_gamma_cdf, log_gamma_pdf, log_gamma_quantile, log_gamma_sf


@dataclass(frozen=True, kw_only=True, repr=False)
class Gamma(Distribution):
    """Density ∝ t^(shape−1)·exp(−t/scale), with rate = 1/scale.

    State one of `scale`, `rate`, or the `b_life` by which a fraction `p` has failed.

    >>> round(rb.Gamma(shape=2, scale=100).reliability(50), 4)
    0.9098
    """

    shape: Value
    scale: Value | None = None
    rate: Value | None = None
    b_life: Value | None = None
    p: float | None = None
    _scale_names = ("scale", "rate", "b_life")
    _ordered_by_shape = True
    _costly_tails = True

    def _log_pdf(self, w: Array, k: Array) -> Array:
        return log_gamma_pdf(k, w)

    def _log_sf(self, w: Array, k: Array) -> Array:
        return log_gamma_sf(k, w)

    def _log_cdf(self, w: Array, k: Array) -> Array:
        return log_gamma_cdf(k, w)

    def _quantile(self, log_sf: Array, k: Array) -> Array:
        return log_gamma_quantile(k, log_sf)

    def _log_moment(self, power: float, k: Array) -> Array:
        return np.where(k > -power, sp.gammaln(k + power) - sp.gammaln(k), np.inf)

    def _centre(self, k: Array) -> Array:
        return np.log(k)

    def _spread(self, k: Array) -> Array:
        return np.sqrt(k + 1) / k
