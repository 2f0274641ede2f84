from dataclasses import dataclass

import numpy as np
from scipy import special as sp

from ..distribution import Distribution, Value
from ..numerics.special import Array


@dataclass(frozen=True, kw_only=True, repr=False)
class LogNormal(Distribution):
    """log T is normal, with mean log(median) and standard deviation `sigma`.

    State the `median`, or the `b_life` by which a fraction `p` has failed.

    >>> round(rb.LogNormal(median=100, sigma=0.5).reliability(50), 4)
    0.9172
    """

    median: Value | None = None
    sigma: Value
    b_life: Value | None = None
    p: float | None = None
    _shape_name = "sigma"
    _scale_names = ("median", "b_life")

    def _log_pdf(self, w: Array, k: Array) -> Array:
        return -0.5 * (w / k) ** 2 - np.log(k * np.sqrt(2 * np.pi))

    def _log_sf(self, w: Array, k: Array) -> Array:
        return sp.log_ndtr(-w / k)

    def _log_cdf(self, w: Array, k: Array) -> Array:
        return sp.log_ndtr(w / k)

    def _quantile(self, log_sf: Array, k: Array) -> Array:
        return -k * sp.ndtri_exp(log_sf)

    def _log_moment(self, power: float, k: Array) -> Array:
        return (power * k) ** 2 / 2

    def _spread(self, k: Array) -> Array:
        return k
